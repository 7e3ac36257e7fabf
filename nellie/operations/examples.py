"""Example queries that fit the project's data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from pyoxigraph import NamedNode

from nellie.store.newest import Newest
from nellie.store.queries import graph_node, query_text
from nellie.store.things import IS_A, Things
from nellie.vocabulary import LINKS_GRAPH

_CLASSES = 3
_SAMPLE = 20


@dataclass(frozen=True)
class Example:
    title: str
    text: str


def examples(newest: Newest) -> list[Example]:
    things = newest.remembered(Things)
    sizes: Counter[str] = Counter()
    for held in newest.state.sources.values():
        for kind, size in held.classes.items():
            if not kind.startswith(("_:", '"')):
                sizes[things.canonical(kind)] += size
    found = [example for kind, _ in sizes.most_common(_CLASSES) if (example := _instances(things, kind))]
    found.append(_example("Classes by size", "classes"))
    links = newest.version.store.quads_for_pattern(None, None, None, graph_node(LINKS_GRAPH))
    ends = [
        end.value
        for link in islice(links, _SAMPLE)
        for end in (link.subject, link.object)
        if isinstance(end, NamedNode)
    ]
    if alias := min((end for end in ends if things.canonical(end) != end), default=None):
        entity = things.canonical(alias)
        found += [
            _example(f"{things.name(entity)}, by another of its IRIs", "alias", {"alias": alias}),
            _example(f"{things.name(entity)}, source by source", "sources", {"entity": entity}),
            _example("The least certain links", "links"),
        ]
    return found


def _instances(things: Things, kind: str) -> Example | None:
    sample = (quad.subject for quad in islice(things.matching(None, IS_A, NamedNode(kind)), _SAMPLE))
    uses = Counter(
        predicate for thing in sample if isinstance(thing, NamedNode) for predicate in things.values(thing.value)
    )
    del uses[IS_A.value]
    if not uses:
        return None
    telling = min(uses, key=lambda predicate: (things.naming(predicate), -uses[predicate], predicate))
    return _example(f"Instances of {things.name(kind)}", "instances", {"class": kind, "property": telling})


def _example(title: str, query: str, iris: dict[str, str] | None = None) -> Example:
    terms = {name: str(NamedNode(iri)) for name, iri in (iris or {}).items()}
    return Example(title, re.sub(r"\$(\w+)", lambda variable: terms[variable[1]], query_text(f"example_{query}")))
