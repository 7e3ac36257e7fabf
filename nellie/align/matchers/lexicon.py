"""Learns from two ontologies which words stand for each other and which may be left out, and compares names."""

import math
from collections import Counter, defaultdict
from collections.abc import Set
from itertools import product

from rapidfuzz.distance import OSA, Prefix

from nellie.align.names import Name, are_opposed
from nellie.align.ontology import Ontology

Context = frozenset[str]
_NO_WORD = ""
# A context that more words than this can fill, such as "... of the hand", says nothing about any two of them.
_CROWDED = 30
# What a word that only one name has costs, as a multiple of its weight.
_IMPLIED = 0.15
_NARROWING = 1.3
_DISTINGUISHING = 1.6


class Lexicon:
    """Two words are interchangeable if swapping them turns names into synonyms, or into names of the other ontology,
    more often than into the name of a different term of the same ontology. Leaving a word out is a swap for nothing.
    """

    def __init__(self, left: Ontology, right: Ontology, anchored: set[str]) -> None:
        self._fillers = [_fillers(left), _fillers(right)]
        names = [name for ontology in (left, right) for names in ontology.names.values() for name in names]
        counts = Counter(word for name in names for word in set(name))
        self._weights = {word: math.log(2 + len(names) / count) for word, count in counts.items()}
        self._contexts: dict[str, set[tuple[int, Context]]] = defaultdict(set)
        for side, fillers in enumerate(self._fillers):
            for context, words in fillers.items():
                for word in words:
                    self._contexts[word].add((side, context))
        self.swaps = self._learn(anchored)
        self._likeness: dict[tuple[str, str], float] = {}

    def weight(self, word: str) -> float:
        return self._weights[word]

    def similarity(self, one: Name, other: Name, implied: tuple[Set[str], Set[str]]) -> float:
        """The share of the two names' information that they have in common.

        `implied` holds, for each name, the words that its place in the ontology says anyway.
        """
        if "".join(one) == "".join(other):
            return 1.0
        first, second = _contracted(one, other), _contracted(other, one)
        rest, others = sorted(first - second), sorted(second - first)
        if rest and others and are_opposed(rest, others):
            return 0.0
        # Alone, a word that is nearly another is another: "county" and "country", "review" and "reviewer".
        if len(first) == len(second) == len(rest) == 1 and not _is_misspelt(rest[0], others[0], 8):
            return self.swaps.get((min(rest + others), max(rest + others)), 0.0)
        total = shared = sum(self._weights[word] for word in sorted(first & second))
        for likeness, a, b in sorted(((self._alike(a, b), a, b) for a in rest for b in others), reverse=True):
            if likeness and a in rest and b in others:
                rest.remove(a)
                others.remove(b)
                weight = (self._weights[a] + self._weights[b]) / 2
                shared, total = shared + likeness * weight, total + weight
        for side, (words, whole, known) in enumerate(((rest, one, implied[1]), (others, other, implied[0]))):
            for word in words:
                cost = min(1 - self.swaps.get((_NO_WORD, word), 0), _IMPLIED if word in known else 1)
                # With "upper lip" beside "lower lip", neither is the other ontology's "lip".
                if cost == 1 and len(self._fillers[side][frozenset(whole) - {word}]) > 1:
                    cost = _DISTINGUISHING
                elif cost == 1 and not (rest and others):
                    cost = _NARROWING
                total += self._weights[word] * cost
        return shared / total

    def _alike(self, a: str, b: str) -> float:
        key = (a, b) if a < b else (b, a)
        if key not in self._likeness:
            spelling = _spelled_alike(a, b)
            if spelling and self._uses(*key)[1]:
                spelling /= 2
            self._likeness[key] = max(spelling, self.swaps.get(key, 0))
        return self._likeness[key]

    def _learn(self, anchored: set[str]) -> dict[tuple[str, str], float]:
        across: Counter[tuple[str, str]] = Counter()
        for context in self._fillers[0].keys() & self._fillers[1].keys():
            free = [[w for w, terms in side[context].items() if terms.isdisjoint(anchored)] for side in self._fillers]
            if max(map(len, free)) <= _CROWDED:
                across.update((min(a, b), max(a, b)) for a, b in product(*free) if a != b)
        within = {
            (a, b)
            for fillers in self._fillers
            for words in fillers.values()
            for group in _by_term(words)
            for a, b in product(group, group)
            if a < b
        }
        swaps = {}
        for key in within | {key for key, count in across.items() if count > 2}:
            synonyms, contrasts = self._uses(*key)
            support = 2 * synonyms + max(across[key] - 1, 0)
            swaps[key] = support / (support + 2 * contrasts + 0.5)
        return {key: share for key, share in swaps.items() if share >= 0.4}

    def _uses(self, a: str, b: str) -> tuple[int, int]:
        """How often swapping the words gives a name of the same term, and of another term of the same ontology."""
        shared = [self._fillers[side][context] for side, context in self._contexts[a] & self._contexts[b]]
        same = sum(not words[a].isdisjoint(words[b]) for words in shared)
        return same, len(shared) - same


def _fillers(ontology: Ontology) -> dict[Context, dict[str, set[str]]]:
    """For each name less one word, the words that complete it and the terms that they then name."""
    fillers: dict[Context, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for term, names in ontology.names.items():
        for words in map(frozenset, names):
            for word in (*words, _NO_WORD):
                fillers[words - {word}][word].add(term)
    return fillers


def _by_term(words: dict[str, set[str]]) -> list[list[str]]:
    groups = defaultdict(list)
    for word, terms in words.items():
        for term in terms:
            groups[term].append(word)
    return [group for group in groups.values() if len(group) > 1]


def _contracted(name: Name, other: Name) -> set[str]:
    """The words of `name`, with any run that `other` writes as one word or by its initials written that way."""
    for word in other:
        if word not in name and len(word) > 1:
            for start in range(len(name) - 1):
                if name[start] + name[start + 1] == word:
                    return {*name[:start], word, *name[start + 2 :]}
                run = name[start : start + len(word)]
                if len(other) > 1 and name[start][0] == word[0] and "".join(part[0] for part in run) == word:
                    return {*name[:start], word, *name[start + len(word) :]}
    return set(name)


def _is_misspelt(a: str, b: str, letters: int) -> bool:
    return (
        min(len(a), len(b)) >= letters and a[0] == b[0] and a[-1] == b[-1] and OSA.distance(a, b, score_cutoff=1) <= 1
    )


def _spelled_alike(a: str, b: str) -> float:
    if a[0] != b[0] or a.isdigit():
        return 0.0
    stem, (short, long) = Prefix.similarity(a, b), sorted((len(a), len(b)))
    if _is_misspelt(a, b, 6):
        return 0.9
    return 0.8 if stem >= 4 and short - stem <= 2 and long - stem <= 4 else 0.0
