"""Reads SPARQL results, in JSON or XML, into a table of terms. Faulty IRIs and tags are left for the repairs."""

import json
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import polars as pl
from defusedxml.ElementTree import fromstring
from pyoxigraph import Literal

from nellie.rdf.vocabulary import XSD

# Beside a variable, the column with this ending holds its number's full spelling.
EXACT = "__exact"
_ROUNDED = (f"{XSD}double", f"{XSD}float")
# Virtuoso's names for its blank nodes, which some answers give as IRIs. They mean nothing at another endpoint.
NODE_ID = "nodeID://"
_RESULTS = "{http://www.w3.org/2005/sparql-results#}"


def parse_results(body: bytes, variables: list[str]) -> pl.DataFrame:
    """Read a SPARQL result set as a table. Raises ValueError if the body is anything but a whole result set."""
    try:
        if body.lstrip().startswith(b"<"):
            bindings = _xml_bindings(body)
        else:
            bindings = json.loads(body.decode("utf-8-sig", "replace"), strict=False)["results"]["bindings"]
        columns = {
            name: [_term(row[name], row.get(name + EXACT)) if name in row else None for row in bindings]
            for name in variables
        }
        return pl.DataFrame(columns, dict.fromkeys(variables, pl.String))
    except (KeyError, IndexError, TypeError, AttributeError, ParseError, RecursionError) as error:
        raise ValueError("not a result set") from error


def _term(value: Any, exact: Any = None) -> str:
    kind, text = value["type"], value["value"]
    if kind == "triple":
        return f"<<( {' '.join(_term(text[part]) for part in ('subject', 'predicate', 'object'))} )>>"
    if not text.isascii():
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if kind in ("uri", "bnode") and text.startswith(NODE_ID):
        return f"_:n{text.encode().hex()}"
    if kind == "uri":
        return f"<{text}>"
    if kind == "bnode":
        return f"_:{text.encode().hex()}"
    datatype = value.get("datatype")
    quoted = str(Literal(exact["value"] if exact and exact["value"] and datatype in _ROUNDED else text))
    if language := value.get("xml:lang"):
        return f"{quoted}@{language}{'--' + value['its:dir'] if 'its:dir' in value else ''}"
    return f"{quoted}^^<{datatype}>" if datatype and datatype != f"{XSD}string" else quoted


def _xml_bindings(body: bytes) -> list[dict[str, Any]]:
    results = fromstring(body).find(f"{_RESULTS}results")
    if results is None:
        raise ValueError("not a result set")
    return [{binding.attrib["name"]: _xml_value(binding[0]) for binding in result} for result in results]


def _xml_value(element: Element) -> dict[str, Any]:
    kind = element.tag.removeprefix(_RESULTS)
    parts = {part.tag.removeprefix(_RESULTS): _xml_value(part[0]) for part in element}
    return {
        "type": kind,
        "value": parts or element.text or "",
        "datatype": element.get("datatype"),
        "xml:lang": element.get("{http://www.w3.org/XML/1998/namespace}lang"),
    }
