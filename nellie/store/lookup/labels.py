"""The things in the fused graph as people read them: by name, with their kinds and their values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import islice

from pyoxigraph import BlankNode, Literal, NamedNode, Quad, Triple

from nellie.errors import NellieError
from nellie.rdf.iris import bare, local_name, shorten
from nellie.rdf.vocabulary import FUSED_GRAPH, LABEL, RDF, SAME_AS, SKOS, TYPE, XSD
from nellie.store.lookup.names import alias_nodes, canonical_node
from nellie.store.queries import Term, graph_node
from nellie.store.versions import Version

FUSED, IS_A, SAME = graph_node(FUSED_GRAPH), graph_node(TYPE), graph_node(SAME_AS)
# A property, its text, and the language of that.
Text = tuple[str, str, str | None]

_MOST_STATEMENTS = 2000
_LONGEST_NAME = 300
_NAME_WORD = re.compile(r"(?:name|label|title)s?$")
_MAIN = re.compile(r"(?:has)?(?:full|display|pref|preferred|main|primary)?(?:name|label|title)s?")
_OTHER = re.compile(r"(?:has)?(?:alt|official|short|long|nick|other|former|original|native|hidden|birth)\w*")
_STRINGS = {f"{XSD}string", f"{RDF}langString"}


class MissingError(NellieError):
    """What was asked for is not there."""


class Naming(IntEnum):
    """How a property names its subject. A PART, such as a surname, counts only where there is no whole name."""

    STANDARD = 0
    MAIN = 1
    OTHER = 2
    PART = 3
    NONE = 4


@dataclass(frozen=True)
class Shown:
    """A term for people. `note` is a literal's language or datatype."""

    text: str
    iri: str | None = None
    note: str = ""


class Things:
    def __init__(self, version: Version) -> None:
        self._store = version.store
        self.naming = lru_cache(10_000)(self._naming)
        self.name = lru_cache(10_000)(self._name)

    def canonical(self, iri: str) -> str:
        return canonical_node(self._store, NamedNode(iri)).value

    def aliases(self, iri: str) -> list[str]:
        return [node.value for node in alias_nodes(self._store, NamedNode(iri))]

    def matching(
        self, subject: NamedNode | BlankNode | None, predicate: NamedNode | None = None, value: Term | None = None
    ) -> Iterator[Quad]:
        return self._store.quads_for_pattern(subject, predicate, value, FUSED)

    def values(self, subject: str | BlankNode) -> dict[str, list[Term]]:
        found: dict[str, list[Term]] = defaultdict(list)
        node = NamedNode(subject) if isinstance(subject, str) else subject
        for quad in islice(self.matching(node), _MOST_STATEMENTS):
            found[quad.predicate.value].append(quad.object)
        return {predicate: sorted(found[predicate], key=str) for predicate in sorted(found)}

    def names(self, stated: Iterable[Text]) -> list[str]:
        """The names among a thing's texts, the best first. Failing those, its other short texts."""
        texts = sorted(
            (self.naming(predicate), (language or "en")[:2] != "en", _is_last(predicate), predicate, text)
            for predicate, text, language in stated
            if text.strip()
        )
        names = [text for naming, *_, text in texts if naming <= Naming.OTHER]
        parts: dict[str, list[str]] = defaultdict(list)
        for naming, *_, predicate, text in texts:
            if naming == Naming.PART:
                parts[predicate].append(text)
        if parts and not any(naming <= Naming.MAIN for naming, *_ in texts):
            names[:0] = [" ".join(part[end] for part in parts.values()) for end in (0, -1)]
        others = (text for *_, text in texts if len(text) <= _LONGEST_NAME and any(map(str.isalpha, text)))
        return list(dict.fromkeys(name[:_LONGEST_NAME] for name in names or islice(others, 5)))

    def shown(self, term: Term) -> Shown:
        if isinstance(term, NamedNode):
            return Shown(self.name(term.value), term.value)
        if isinstance(term, Literal):
            is_text = term.datatype.value in _STRINGS
            return Shown(term.value, note=(term.language or "") if is_text else shorten(term.datatype.value))
        if isinstance(term, BlankNode):
            plain = [
                value.value for values in self.values(term).values() for value in values if isinstance(value, Literal)
            ]
            return Shown(", ".join(plain[:8]) or str(term), note="blank node")
        return Shown(" ".join(self.shown(part).text for part in term), note="triple")

    def description(self, iri: str) -> list[Triple]:
        """An entity's triples, those of the blank nodes that they lead to, and the pointers from its other IRIs."""
        subject = NamedNode(self.canonical(iri))
        triples = [Triple(alias, SAME, subject) for alias in alias_nodes(self._store, subject)]
        waiting: list[NamedNode | BlankNode] = [subject]
        seen = set(waiting)
        while waiting:
            for quad in self.matching(waiting.pop()):
                triples.append(quad.triple)
                if isinstance(quad.object, BlankNode) and quad.object not in seen:
                    seen.add(quad.object)
                    waiting.append(quad.object)
        return triples

    def _name(self, iri: str) -> str:
        texts = (text for text in texts_among(self.values(iri)) if self.naming(text[0]) != Naming.NONE)
        return next(iter(self.names(texts)), local_name(iri))

    def _naming(self, predicate: str) -> Naming:
        """How a property names its subject, going by the words in any of its IRIs or in its own label."""
        iris = [predicate, *self.aliases(predicate)]
        if {bare(LABEL), f"{SKOS}prefLabel"} & set(iris):
            return Naming.STANDARD
        labels = [quad.object for quad in self.matching(NamedNode(predicate), graph_node(LABEL))]
        called = [*map(local_name, iris), *(label.value for label in labels if isinstance(label, Literal))]
        return min(_naming_by_word(re.sub(r"[\W_]", "", word.lower())) for word in called)


def texts_among(values: Mapping[str, list[Term]]) -> list[Text]:
    literals = ((predicate, one) for predicate, found in values.items() for one in found if isinstance(one, Literal))
    return [(predicate, one.value, one.language) for predicate, one in literals if one.datatype.value in _STRINGS]


@lru_cache(10_000)
def _is_last(predicate: str) -> bool:
    return local_name(predicate).lower().startswith(("family", "last", "sur"))


def _naming_by_word(word: str) -> Naming:
    if not _NAME_WORD.search(word):
        return Naming.OTHER if word.endswith(("synonym", "alias")) else Naming.NONE
    return Naming.MAIN if _MAIN.fullmatch(word) else Naming.OTHER if _OTHER.fullmatch(word) else Naming.PART
