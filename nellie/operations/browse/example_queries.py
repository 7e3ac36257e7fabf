"""Example queries that fit the project's data."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from pyoxigraph import NamedNode

from nellie.rdf.vocabulary import LINKS_GRAPH
from nellie.store.lookup.labels import IS_A, Things
from nellie.store.newest import Newest
from nellie.store.queries import Term, graph_node, query_text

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
    found = list(islice(_of_different_classes(things, [kind for kind, _ in sizes.most_common(_SAMPLE)]), _CLASSES))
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


def _of_different_classes(things: Things, classes: list[str]) -> Iterator[Example]:
    """A class whose instances an earlier example already lists is passed over."""
    covered: set[Term] = set()
    for kind in map(NamedNode, classes):
        instances = (quad.subject for quad in islice(things.matching(None, IS_A, kind), _SAMPLE))
        sample = [things.values(thing.value) for thing in instances if isinstance(thing, NamedNode)]
        uses = Counter(predicate for values in sample for predicate in values if predicate != IS_A.value)
        if uses and not all(covered.intersection(values.get(IS_A.value, ())) for values in sample):
            covered.add(kind)
            *_, telling = min((things.naming(predicate), -count, predicate) for predicate, count in uses.items())
            title = f"Instances of {things.name(kind.value)}"
            yield _example(title, "instances", {"class": kind.value, "property": telling})


def _example(title: str, query: str, iris: dict[str, str] | None = None) -> Example:
    terms = {name: str(NamedNode(iri)) for name, iri in (iris or {}).items()}
    return Example(title, re.sub(r"\$(\w+)", lambda variable: terms[variable[1]], query_text(f"example_{query}")))
