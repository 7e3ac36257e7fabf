"""SSSOM/TSV, the Simple Standard for Sharing Ontological Mappings."""

import csv
import hashlib
import io
import json
import re
from typing import IO

import polars as pl

from nellie.align.mapping import CLASS, PINNED
from nellie.align.stated import DIFFERENT, EQUAL, RELATED
from nellie.rdf.vocabulary import OWL, RDF, RDFS, SKOS

_BUILT_IN = {
    "owl": OWL,
    "rdf": RDF,
    "rdfs": RDFS,
    "skos": SKOS,
    "semapv": "https://w3id.org/semapv/vocab/",
    "sssom": "https://w3id.org/sssom/",
}
_EQUIVALENCES = {f"{OWL}equivalentClass", f"{OWL}equivalentProperty", f"{OWL}sameAs", f"{SKOS}exactMatch"}
_DIFFERENCES = {f"{OWL}differentFrom", f"{OWL}disjointWith", f"{OWL}propertyDisjointWith"}
_REQUIRED = ("subject_id", "predicate_id", "object_id")
_JUSTIFICATIONS = {
    PINNED: "ManualMappingCuration",
    "lexical": "LexicalMatching",
    "links": "InstanceBasedMatching",
    "content": "InstanceBasedMatching",
}
_SET_TYPE = re.compile(r"""^\s*((?:subject|object)_type):\s*["']?([^"'\n]*?)["']?\s*$""", re.MULTILINE)
_LITERAL = re.compile(r"(?i)rdfs[ :_]literal")
_PREFIX = re.compile(r"""["']?([\w.-]+)["']?\s*:\s+("[^"]*"|[^\s,}]+)""")


def read_sssom(text: str) -> list[tuple[str, str, str, str, str]]:
    """Rows of (place, left, right, relation, confidence), with CURIEs expanded. Raises ValueError."""
    lines = io.StringIO(text, newline=None).readlines()
    start = next(
        (at for at, line in enumerate(lines) if line.strip() and not line.lstrip('"').startswith("#")), len(lines)
    )
    metadata = [_comment(line) for line in lines[:start]]
    prefixes, set_types = _BUILT_IN | _curie_map(metadata), dict(_SET_TYPE.findall("\n".join(metadata)))
    # A spreadsheet may have saved the table with its own separator.
    separator = max("\t;,", key="".join(lines[start : start + 1]).count)
    table = csv.reader(lines[start:], delimiter=separator, strict=True)
    try:
        header = [name.strip().lower() for name in next(table, [])]
        records = [(start + table.line_num, dict(zip(header, map(str.strip, cells), strict=False))) for cells in table]
    except csv.Error as error:
        raise ValueError(f"line {start + table.line_num}: {error}") from None
    # A table whose subjects or objects are all literals needs no column for their ids.
    typed = {name.replace("_type", "_id") for name in (*header, *set_types)}
    if missing := [name for name in _REQUIRED if name not in typed]:
        raise ValueError(f"it is neither XML nor a tab-separated table with the column {missing[0]}")
    rows = []
    for line, record in records:
        if any(record.values()) and not _maps_a_literal(record, set_types):
            left, predicate, right = (
                _expand(record.get(name, ""), prefixes, f"line {line}: {name}") for name in _REQUIRED
            )
            relation = EQUAL if predicate in _EQUIVALENCES else DIFFERENT if predicate in _DIFFERENCES else RELATED
            if record.get("predicate_modifier", "").lower() == "not":
                if relation != EQUAL:
                    continue
                relation = DIFFERENT
            rows.append((f"line {line}", left, right, relation, record.get("confidence", "")))
    return rows


def write_sssom(mappings: pl.DataFrame, file: IO[bytes]) -> None:
    prefixes: dict[str, str] = {}

    def curie(term: str) -> str:
        iri = term[1:-1]
        cut = max(iri.rfind(separator, 0, -1) for separator in "/#:") + 1
        built_in = next((prefix for prefix, namespace in _BUILT_IN.items() if namespace == iri[:cut]), None)
        return f"{built_in or prefixes.setdefault(iri[:cut], f'ns{len(prefixes) + 1}')}:{iri[cut:]}"

    body = io.StringIO()
    table = csv.writer(body, delimiter="\t", lineterminator="\n")
    table.writerow([*_REQUIRED, "mapping_justification", "confidence"])
    for left, right, kind, method, confidence in mappings.select(
        "left", "right", "kind", "method", "confidence"
    ).rows():
        predicate = "owl:equivalentClass" if kind == CLASS else "owl:equivalentProperty"
        justification = _JUSTIFICATIONS.get(method, "CompositeMatching" if "+" in method else "UnspecifiedMatching")
        table.writerow([curie(left), predicate, curie(right), f"semapv:{justification}", confidence])
    head = [
        *(["curie_map:"] if prefixes else []),
        *(f"  {prefix}: {json.dumps(namespace, ensure_ascii=False)}" for namespace, prefix in prefixes.items()),
        f"mapping_set_id: urn:nellie:mappings:{hashlib.sha256(body.getvalue().encode()).hexdigest()[:16]}",
        "license: https://w3id.org/sssom/license/unspecified",
        "mapping_tool: NELLIE",
    ]
    file.write(("".join(f"#{line}\n" for line in head) + body.getvalue()).encode())


def _maps_a_literal(record: dict[str, str], set_types: dict[str, str]) -> bool:
    """Whether the row maps a text, which has a label and no id. It says nothing about two terms of a schema."""
    types = (record.get(slot) or set_types.get(slot, "") for slot in ("subject_type", "object_type"))
    return any(_LITERAL.fullmatch(kind) for kind in types)


def _comment(line: str) -> str:
    cell = line.rstrip("\t\n ;,")
    return (cell[1:-1].replace('""', '"') if cell.startswith('"') else cell).removeprefix("#")


def _curie_map(metadata: list[str]) -> dict[str, str]:
    block = re.search(r"^( *)curie_map:(.*(?:\n\1 .*|\n$)*)", "\n".join(metadata), re.MULTILINE)
    return {prefix: iri.strip("\"'") for prefix, iri in _PREFIX.findall(block[2])} if block else {}


def _expand(curie: str, prefixes: dict[str, str], place: str) -> str:
    prefix, _, local = curie.partition(":")
    if prefix in prefixes:
        return prefixes[prefix] + local
    if local.startswith("//") or prefix == "urn":
        return curie
    raise ValueError(f"{place} " + (f"has the prefix {prefix!r}, which curie_map lacks" if curie else "is empty"))
