"""Finds things in the fused graph by name, or by any of their IRIs."""

from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from pyoxigraph import BlankNode, NamedNode

from nellie.rdf.iris import full_iri
from nellie.store.lookup.labels import IS_A, SAME, Naming, Shown, Things
from nellie.store.lookup.name_index import NameIndex
from nellie.store.newest import Newest

_FACTS = 4
_LONGEST_FACT = 60


@dataclass(frozen=True)
class Summary:
    """An entity as a search result shows it. `facts` are a few values that tell namesakes apart."""

    iri: str
    name: str
    classes: list[Shown]
    facts: str


def search(newest: Newest, index: Path, text: str, skip: int, limit: int) -> list[Summary]:
    things = newest.remembered(Things)
    return [summary(things, iri) for iri in islice(similar_things(things, index, text), skip, skip + limit)]


def similar_things(things: Things, index: Path, text: str, classes: list[list[str]] | None = None) -> dict[str, float]:
    """The best first, with scores up to 100. The index may be a version behind, so what it finds is looked up again."""
    if iri := described_iri(things, text):
        return {iri: 100}
    with closing(NameIndex(index)) as names:
        found = names.find(text, classes or ())
    scores: dict[str, float] = {}
    for former, score in islice(found.items(), 200):
        if iri := described_iri(things, former):
            scores.setdefault(iri, score)
    return scores


def described_iri(things: Things, text: str) -> str | None:
    """The canonical IRI, if `text` is an IRI of something that the fused graph describes."""
    try:
        iri = things.canonical(full_iri(text))
    except ValueError:
        return None
    return iri if next(things.matching(NamedNode(iri)), None) else None


def summary(things: Things, iri: str) -> Summary:
    values = things.values(iri)
    classes = [things.shown(kind) for kind in values.pop(IS_A.value, []) if not isinstance(kind, BlankNode)]
    values.pop(SAME.value, None)
    telling = (item for item in values.items() if things.naming(item[0]) > Naming.OTHER)
    facts = [
        f"{things.name(predicate)}: {_clipped(things.shown(found[0]).text)}"
        for predicate, found in islice(telling, _FACTS)
    ]
    return Summary(iri, things.name(iri), classes, " · ".join(facts))


def known_terms(_: Newest, index: Path, kind: str, containing: str, limit: int) -> list[tuple[str, str, int]]:
    with closing(NameIndex(index)) as names:
        return names.terms(kind, containing, limit)


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_FACT else f"{text[: _LONGEST_FACT - 1]}…"
