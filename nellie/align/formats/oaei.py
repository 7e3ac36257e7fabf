"""The Alignment format of the OAEI."""

from typing import IO
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape, quoteattr

import polars as pl
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from nellie.align.stated import DIFFERENT, EQUAL, RELATED
from nellie.rdf.vocabulary import RDF, XSD

_NAMESPACE = "http://knowledgeweb.semanticweb.org/heterogeneity/alignment#"
_RELATIONS = {"=": EQUAL, "": EQUAL, "equivalence": EQUAL, "equivrelation": EQUAL, "%": DIFFERENT}


def read_alignment(content: bytes) -> list[tuple[str, str, str, str, str]]:
    """Rows of (place, left, right, relation, confidence) as written. Raises ValueError."""
    try:
        # Published alignments abbreviate namespaces by internal entities; expat bounds their expansion.
        root = fromstring(content.lstrip(), forbid_entities=False)
    except (ParseError, DefusedXmlException, LookupError) as error:
        raise ValueError(f"it is not well-formed XML ({error})") from None
    if not any(_name(element.tag) == "Alignment" for element in root.iter()):
        raise ValueError("it has no Alignment element")
    rows = []
    for number, cell in enumerate((element for element in root.iter() if _name(element.tag) == "Cell"), 1):
        parts = {_name(child.tag): child for child in cell}
        if not parts.keys() >= {"entity1", "entity2"}:
            raise ValueError(f"cell {number} lacks entity1 or entity2")
        relation, measure = ((parts[key].text or "").strip() if key in parts else "" for key in ("relation", "measure"))
        left, right = _entity(parts["entity1"]), _entity(parts["entity2"])
        rows.append(
            (f"cell {number}", left, right, _RELATIONS.get(relation.rpartition(".")[2].lower(), RELATED), measure)
        )
    return rows


def write_alignment(mappings: pl.DataFrame, file: IO[bytes]) -> None:
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        f'<rdf:RDF xmlns="{_NAMESPACE}" xmlns:rdf="{RDF}">',
        "<Alignment>",
        "  <xml>yes</xml>",
        "  <level>0</level>",
        "  <type>??</type>",
        "  <method>NELLIE</method>",
    ]
    for tag, column in (("onto1", "left_source"), ("onto2", "right_source")):
        if len(names := mappings[column].unique()) == 1 and names[0]:
            lines.append(f'  <{tag}><Ontology rdf:about="urn:nellie:source:{escape(names[0])}"/></{tag}>')
    for left, right, confidence in mappings.select("left", "right", "confidence").rows():
        lines += [
            "  <map><Cell>",
            f"    <entity1 rdf:resource={quoteattr(left[1:-1])}/>",
            f"    <entity2 rdf:resource={quoteattr(right[1:-1])}/>",
            "    <relation>=</relation>",
            f'    <measure rdf:datatype="{XSD}float">{confidence}</measure>',
            "  </Cell></map>",
        ]
    file.write("\n".join([*lines, "</Alignment>", "</rdf:RDF>", ""]).encode())


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _entity(element: Element) -> str:
    """The IRI of a named entity, also as EDOAL writes it; empty for a complex expression."""
    for holder in (element, *element):
        for attribute, value in holder.attrib.items():
            if _name(attribute) in ("resource", "about"):
                return value
    return (element.text or "").strip()
