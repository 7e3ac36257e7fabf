"""The pairs that most need a person's word, each with its two descriptions side by side."""

import json
from collections import defaultdict
from dataclasses import dataclass

from pyoxigraph import NamedNode

from nellie.rdf.iris import bare, local_name
from nellie.rdf.vocabulary import PROVENANCE_GRAPH
from nellie.reports import Link
from nellie.store.lookup.labels import IS_A, SAME, Shown, Things, texts_among
from nellie.store.lookup.records import records_about, stated_about
from nellie.store.newest import Newest
from nellie.store.queries import Term
from nellie.store.versions import Version
from nellie.workspace.decisions import Decision, read_decisions, read_journal
from nellie.workspace.paths import Workspace

_RECENT = 5
_MOST_VALUES = 8


@dataclass(frozen=True)
class Side:
    iri: str
    name: str
    sources: list[str]


@dataclass(frozen=True)
class Pair:
    """Two entities side by side, for a person to decide on.

    `rows` gives each property with the values of the two sides. `fused` tells a weak link from a candidate.
    """

    link: Link
    fused: bool
    sides: tuple[Side, Side]
    rows: list[tuple[Shown, list[Shown], list[Shown]]]


@dataclass(frozen=True)
class Review:
    """The state of the review page. `recent` has the latest decisions first, each with the names of its two ends."""

    waiting: int
    position: int
    pair: Pair | None
    recent: list[tuple[Decision, str, str]]


def review(newest: Newest, position: int, wanted: tuple[str, str] | None) -> Review:
    """The `wanted` pair if it is waiting, or else the one at `position`, counted from the most doubtful."""
    decisions = {frozenset((one.left, one.right)): one for one in read_decisions(newest.workspace)}
    waiting = [pair for pair in newest.remembered(_doubtful) if frozenset(pair) not in decisions]
    position = next((at for at, pair in enumerate(waiting) if wanted in (pair, pair[::-1])), position)
    position = max(0, min(position, len(waiting) - 1))
    things = newest.remembered(Things)
    recent = [
        (one, things.name(things.canonical(one.left)), things.name(things.canonical(one.right)))
        for one in [decisions[ends] for ends in _latest_first(newest.workspace) if ends in decisions][:_RECENT]
    ]
    return Review(len(waiting), position, _pair(newest, *waiting[position]) if waiting else None, recent)


def _doubtful(version: Version) -> list[tuple[str, str]]:
    rows = version.rows("doubtful", PROVENANCE_GRAPH)
    named = (row for row in rows if row["left"].startswith("<") and row["right"].startswith("<"))
    return list(dict.fromkeys((bare(row["left"]), bare(row["right"])) for row in named))


def _latest_first(workspace: Workspace) -> list[frozenset[str]]:
    entries = (json.loads(line) for line in reversed(read_journal(workspace).split("\n")) if line.strip())
    return list(dict.fromkeys(frozenset((entry["left"], entry["right"])) for entry in entries))


def _pair(newest: Newest, left: str, right: str) -> Pair:
    things = newest.remembered(Things)
    records = records_about(newest.version, [f"<{left}>"])
    links = (record.as_link() for record in records if record.kind in {"Candidate", "Link"})
    link = min((one for one in links if (one.left, one.right) == (left, right)), key=lambda one: one.confidence)
    (first, first_values), (second, second_values) = _side(newest, left), _side(newest, right)

    # Properties with one name share a row, also where they were not found to be equivalent.
    rows: dict[str, tuple[Shown, list[Shown], list[Shown]]] = {}
    for predicate in sorted({*first_values, *second_values}, key=lambda iri: (things.naming(iri), iri)):
        named = things.shown(NamedNode(predicate))
        _, *cells = rows.setdefault(named.text.lower(), (named, [], []))
        for cell, values in zip(cells, (first_values, second_values), strict=True):
            cell += map(things.shown, values.get(predicate, [])[:_MOST_VALUES])
    ordered = sorted(rows.values(), key=lambda row: (row[0].iri == IS_A.value, not all(row[1:])))
    return Pair(link, things.canonical(left) == things.canonical(right), (first, second), ordered)


def _side(newest: Newest, iri: str) -> tuple[Side, dict[str, list[Term]]]:
    """What the sources say under this very IRI, by canonical property, so that equivalent ones share a row."""
    things = newest.remembered(Things)
    sources, values = set(), defaultdict(set)
    for source, triple in stated_about(newest.version, f"<{iri}>"):
        sources.add(source)
        values[things.canonical(triple.predicate.value)].add(triple.object)
    values.pop(SAME.value, None)
    terms = {predicate: sorted(found, key=str) for predicate, found in values.items()}
    names = things.names(texts_among(terms))
    return Side(iri, names[0] if names else local_name(iri), sorted(sources)), terms
