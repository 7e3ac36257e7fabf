"""One correspondence while the matchers weigh it, and its row in a MAPPINGS table."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from nellie.tables import MAPPINGS
from nellie.vocabulary import LABEL, OWL, OWN_PREFIX, RDF, RDFS

CLASS, PROPERTY = "class", "property"
Pair = tuple[str, str]
Evidence = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Mapping:
    left: str
    right: str
    kind: str
    method: str
    confidence: float
    evidence: Evidence
    equivalent: bool = False
    merge: bool = False

    @property
    def pair(self) -> Pair:
        return self.left, self.right


def is_reserved(term: str) -> bool:
    """Whether a term belongs to RDF, RDFS, OWL or NELLIE, so that no guess may equate it with another."""
    core = term.startswith((f"<{RDF}", f"<{RDFS}", f"<{OWL}", OWN_PREFIX))
    return not term.startswith("<") or (core and term not in (LABEL, f"<{RDFS}comment>"))


def strongest_first(mappings: Iterable[Mapping]) -> list[Mapping]:
    return sorted(mappings, key=lambda mapping: (-round(mapping.confidence, 6), sorted(mapping.pair), mapping.kind))


def to_table(mappings: Iterable[Mapping], left_source: str, right_source: str) -> pl.DataFrame:
    rows = [
        (
            *m.pair,
            left_source,
            right_source,
            m.method,
            round(m.confidence, 4),
            json.dumps([{"text": text, "weight": round(weight, 3)} for text, weight in m.evidence], ensure_ascii=False),
            m.kind,
            m.equivalent,
            m.merge,
        )
        for m in mappings
    ]
    return pl.DataFrame(rows, MAPPINGS, orient="row").sort("kind", "left", "right")


def from_table(table: pl.DataFrame) -> list[Mapping]:
    return [
        Mapping(
            *(row[column] for column in ("left", "right", "kind", "method", "confidence")),
            evidence=tuple((item["text"], item["weight"]) for item in json.loads(row["evidence"])),
            equivalent=row["equivalent"],
            merge=row["merge"],
        )
        for row in table.iter_rows(named=True)
    ]
