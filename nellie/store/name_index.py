"""An index of the names in the fused graph, in an SQLite file that every worker reads."""

import re
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import combinations
from pathlib import Path

from anyascii import anyascii
from pyoxigraph import Literal, NamedNode
from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from nellie.store.queries import Term, select
from nellie.store.things import IS_A, Naming, Things, local_name
from nellie.store.versions import Version
from nellie.vocabulary import FUSED_GRAPH

_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE names (id INTEGER PRIMARY KEY, key TEXT, iri TEXT);
CREATE VIRTUAL TABLE postings USING fts5(key, classes, content='', columnsize=0, detail=column, prefix='2 3');
CREATE TABLE words (word TEXT PRIMARY KEY, backwards TEXT, names INTEGER) WITHOUT ROWID;
CREATE TABLE terms (id INTEGER PRIMARY KEY, kind TEXT, iri TEXT, name TEXT, uses INTEGER);
"""
_INDEXES = """
CREATE INDEX by_ending ON words (backwards);
CREATE INDEX by_iri ON terms (iri);
INSERT INTO postings (postings) VALUES ('optimize');
"""
_MATCHING = """
SELECT key, iri FROM names WHERE id IN (SELECT rowid FROM postings WHERE postings MATCH ? ORDER BY rowid LIMIT ?)
"""
_NOT_A_WORD = re.compile(r"[^a-z0-9]+")
_CANDIDATES = 300
_MOST_WORDS = 20
_GOOD = 90


def name_key(name: str) -> str:
    """Lower-case words without accents or punctuation."""
    return _NOT_A_WORD.sub(" ", anyascii(name).lower().replace("'", "")).strip()


def name_similarity(first: str, second: str) -> float:
    """From 0 to 100, for two keys. Holding all of the other's words counts for a part."""
    whole = max(fuzz.ratio(first, second), 0.99 * fuzz.token_sort_ratio(first, second))
    return max(whole, 0.6 * whole + 0.4 * fuzz.token_set_ratio(first, second))


def build_name_index(version: Version, path: Path) -> None:
    things = Things(version)
    counts = {row[0].value: int(row[1].value) for row in select(version.store, "property_counts", FUSED_GRAPH)}
    classes: dict[str, list[str]] = defaultdict(list)
    for quad in things.matching(None, IS_A):
        if isinstance(subject := quad.subject, NamedNode) and isinstance(kind := quad.object, NamedNode):
            classes[subject.value].append(kind.value)
    sizes = Counter(kind for kinds in classes.values() for kind in kinds)
    terms = [("class", *size) for size in sorted(sizes.items())] + [
        ("property", *use) for use in sorted(counts.items())
    ]
    numbers = {iri: f"c{number}" for number, (kind, iri, _) in enumerate(terms) if kind == "class"}
    # Short names come first, so that the first matches are the closest and none has to be ranked by SQLite.
    rows = sorted({(len(key), key, iri) for iri, name in _names(version, things, counts) if (key := name_key(name))})
    words = Counter(word for _, key, _ in rows for word in set(key.split()))
    with closing(sqlite3.connect(path)) as index:
        index.executescript(_SCHEMA)
        index.executemany("INSERT INTO names VALUES (?, ?, ?)", ((at, *row[1:]) for at, row in enumerate(rows)))
        index.executemany(
            "INSERT INTO postings (rowid, key, classes) VALUES (?, ?, ?)",
            (
                (at, key, " ".join(numbers[kind] for kind in classes.get(iri, ())))
                for at, (_, key, iri) in enumerate(rows)
            ),
        )
        index.executemany(
            "INSERT INTO words VALUES (?, ?, ?)", ((word, word[::-1], words[word]) for word in sorted(words))
        )
        index.executemany(
            "INSERT INTO terms VALUES (?, ?, ?, ?, ?)",
            ((number, kind, iri, things.name(iri), uses) for number, (kind, iri, uses) in enumerate(terms)),
        )
        index.executescript(_INDEXES)


def _names(version: Version, things: Things, properties: dict[str, int]) -> Iterator[tuple[str, str]]:
    named: dict[str, list[tuple[str, Term]]] = defaultdict(list)
    for predicate in properties:
        if things.naming(predicate) != Naming.NONE:
            for quad in things.matching(None, NamedNode(predicate)):
                if isinstance(subject := quad.subject, NamedNode) and isinstance(value := quad.object, Literal):
                    named[subject.value].append((predicate, value))
    for (subject,) in select(version.store, "described", FUSED_GRAPH):
        if isinstance(subject, NamedNode):
            iri = subject.value
            if not (names := things.names(named.get(iri, ()))):
                values = ((quad.predicate.value, quad.object) for quad in things.matching(subject))
                names = [*things.names(values), local_name(iri)]
            yield from ((iri, name) for name in names)


class NameIndex:
    def __init__(self, path: Path) -> None:
        self._index = sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)

    def close(self) -> None:
        self._index.close()

    def terms(self, kind: str, containing: str = "", limit: int = 20) -> list[tuple[str, str, int]]:
        """The IRI, name and uses of each class or property, the most used first."""
        found = self._index.execute(
            "SELECT iri, name, uses FROM terms WHERE kind = ?1 AND (instr(lower(name), lower(?2)) OR iri = ?2) "
            "ORDER BY uses DESC, iri LIMIT ?3",
            (kind, containing, limit),
        )
        return found.fetchall()

    def find(self, text: str, class_groups: Sequence[Sequence[str]] = ()) -> dict[str, float]:
        """Things with a name like `text` and a class in every group, with the similarity of their closest name."""
        key = name_key(text[:1000])
        words = list(dict.fromkeys(key.split()))[:_MOST_WORDS]
        restriction = "".join(f" AND classes:({self._class_words(group)})" for group in class_groups)
        scores: dict[str, float] = {}
        for searches in self._searches(words) if words else ():
            for search in searches:
                for name, iri in self._index.execute(_MATCHING, (f"key:({search}){restriction}", _CANDIDATES)):
                    # A name that has only been begun ranks high, but is never good enough to be sure of.
                    begun = _GOOD - 10 + 9 * len(key) / len(name) if f" {key}" in f" {name}" else 0
                    scores[iri] = max(scores.get(iri, 0), name_similarity(key, name), begun)
            if max(scores.values(), default=0) >= _GOOD:
                break
        return dict(sorted(scores.items(), key=lambda item: (-item[1], item[0])))

    def _searches(self, words: list[str]) -> Iterator[list[str]]:
        """Ever wider: all the words; the last one begun; other spellings; the rarest words alone."""
        begun = [" AND ".join([*words[:-1], f"{words[-1]}*"])] if len(words[-1]) > 1 else []
        yield [" AND ".join(words), *begun]
        spellings = [found for word in words if (found := self._spellings(word))]
        spellings.sort(key=lambda found: sum(found.values()))
        choices = [f"({' OR '.join(found)})" for found in spellings]
        yield [" AND ".join(choices)] if choices else []
        yield [*(" AND ".join(pair) for pair in combinations(choices[:4], 2)), *choices[:2]]

    def _spellings(self, word: str) -> dict[str, int]:
        """Known words within a slip or two, with their frequencies. One slip leaves a half of the word intact."""
        if len(word) < 4 or word.isdecimal():
            return dict(self._index.execute("SELECT word, names FROM words WHERE word = ?", (word,)))
        start, ending = word[: len(word) // 2], word[: len(word) // 2 : -1].ljust(2, word[-2])
        near = dict(
            self._index.execute(
                "SELECT word, names FROM words WHERE (word GLOB ? OR backwards GLOB ?) AND abs(length(word) - ?) <= 2",
                (f"{start}*", f"{ending}*", len(word)),
            )
        )
        closest = process.extract(word, list(near), scorer=OSA.distance, score_cutoff=1 + (len(word) > 6), limit=20)
        return {spelling: near[spelling] for spelling, _, _ in closest}

    def _class_words(self, classes: Sequence[str]) -> str:
        lookup = "SELECT id FROM terms WHERE iri = ? AND kind = 'class'"
        return " OR ".join(f"c{row[0]}" for iri in classes for row in self._index.execute(lookup, (iri,))) or "none"
