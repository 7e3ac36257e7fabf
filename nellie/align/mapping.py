"""One correspondence while the matchers weigh it, and its row in a MAPPINGS table."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import polars as pl

from nellie.rdf.evidence import read_evidence, write_evidence
from nellie.rdf.tables import ASSERTED, MAPPINGS
from nellie.rdf.vocabulary import LABEL, OWL, OWN_PREFIX, RDF, RDFS

CLASS, PROPERTY = "class", "property"
LINKED = "links"
# The methods of mappings that somebody stated, the most binding first.
PINNED, IMPORTED = "pinned", "imported"
STATED = (PINNED, IMPORTED, ASSERTED)
# A matcher's guess is an equivalence from this confidence up.
SURE = 0.75
# Equal names reach this confidence with no other evidence.
SAME_NAME = 0.84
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

    def demoted(self, reason: str) -> "Mapping":
        """This mapping as a mere hint for linking."""
        return replace(self, evidence=(*self.evidence, (reason, -1.0)), equivalent=False, merge=False)

    def unmerged(self, reason: str) -> "Mapping":
        return replace(self, evidence=(*self.evidence, (reason, 0.0)), merge=False)


def is_reserved(term: str) -> bool:
    """Whether a term belongs to RDF, RDFS, OWL or NELLIE, so that no guess may equate it with another."""
    core = term.startswith((f"<{RDF}", f"<{RDFS}", f"<{OWL}", OWN_PREFIX))
    return not term.startswith("<") or (core and term not in (LABEL, f"<{RDFS}comment>"))


def strongest_first(mappings: Iterable[Mapping]) -> list[Mapping]:
    return sorted(mappings, key=lambda mapping: (-round(mapping.confidence, 6), sorted(mapping.pair), mapping.kind))


def one_to_one(mappings: Iterable[Mapping], taken: Iterable[str] = ()) -> list[Mapping]:
    """The strongest mappings such that no term is in two of them, nor among the `taken`."""
    used, chosen = set(taken), []
    for mapping in strongest_first(mappings):
        if used.isdisjoint(mapping.pair):
            used.update(mapping.pair)
            chosen.append(mapping)
    return chosen


def terms_of(mappings: Iterable[Mapping]) -> set[str]:
    return {term for mapping in mappings for term in mapping.pair}


def to_table(mappings: Iterable[Mapping], left_source: str, right_source: str) -> pl.DataFrame:
    rows = [
        (
            *m.pair,
            left_source,
            right_source,
            m.method,
            round(m.confidence, 4),
            write_evidence((text, round(weight, 3)) for text, weight in m.evidence),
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
            **{column: row[column] for column in ("left", "right", "kind", "method", "confidence")},
            evidence=tuple((item.text, item.weight) for item in read_evidence(row["evidence"])),
            equivalent=row["equivalent"],
            merge=row["merge"],
        )
        for row in table.iter_rows(named=True)
    ]
