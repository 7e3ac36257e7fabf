"""What the mappings found so far say about a further pair of terms."""

from collections.abc import Iterable

from nellie.align.mapping import CLASS, Pair
from nellie.align.ontology import Ontology, inverted, reachable, relation_of

_FAR = 3


class Neighbours:
    def __init__(self, left: Ontology, right: Ontology, mapped: Iterable[Pair]) -> None:
        self.left, self.right = left, right
        self._forward = relation_of(mapped)
        self._backward = inverted(self._forward)

    def support(self, pair: Pair) -> float:
        """1 if the classes next to the two are mapped to each other, 0.5 if classes further above them are, else 0."""
        a, b = pair
        if self._meet(self.left.near(a, 1), self.right.near(b, 1)):
            return 1.0
        if self._meet(self.left.children.get(a, set()), self.right.children.get(b, set())):
            return 1.0
        return 0.5 if self._meet(self.left.near(a, _FAR), self.right.near(b, _FAR)) else 0.0

    def are_placed(self, pair: Pair) -> bool:
        return bool(self.left.near(pair[0], 1) and self.right.near(pair[1], 1))

    def are_apart(self, pair: Pair) -> bool:
        """Whether both lie under mapped classes, and under none that match."""
        first, second = self.left.near(pair[0], _FAR), self.right.near(pair[1], _FAR)
        return bool(first & self._forward.keys() and second & self._backward.keys()) and not self._meet(first, second)

    def implied_words(self, pair: Pair) -> tuple[set[str], set[str]]:
        """For each of the two, the words of the classes above it or, for a property, of its domain and range."""
        first, second = (
            side.near(term, 2)
            if side.kinds[term] == CLASS
            else side.domains.get(term, set()) | side.ranges.get(term, set())
            for side, term in zip((self.left, self.right), pair, strict=True)
        )
        if self.left.kinds[pair[0]] != CLASS:
            words = self.left.words(first) | self.right.words(second)
            return words, words
        return self.left.words(first), self.right.words(second)

    def signature_fit(self, pair: Pair) -> float | None:
        """How well the domains and ranges of two properties correspond, or None if they declare none."""
        a, b = pair
        fits = [
            self._fit(first[a], second[b])
            for first, second in ((self.left.domains, self.right.domains), (self.left.ranges, self.right.ranges))
            if a in first and b in second
        ]
        if {self.left.literal_valued.get(a), self.right.literal_valued.get(b)} == {True, False}:
            return 0.0
        # Where both vocabularies declare domains, a property without one is meant to be more general.
        if (
            not fits
            and self.left.domains
            and self.right.domains
            and (a in self.left.domains or b in self.right.domains)
        ):
            return 0.5
        if fits and fits[0] >= 0.5 and self.left.literal_valued.get(a) and self.right.literal_valued.get(b):
            fits.append(1.0)
        return sum(fits) / len(fits) * all(fits) if fits else None

    def _fit(self, first: set[str], second: set[str]) -> float:
        def level(a: str, b: str) -> float:
            if self._meet({a}, {b}):
                return 1.0
            above = self.left.ancestors[a], self.right.ancestors[b]
            below = reachable([a], self.left.children), reachable([b], self.right.children)
            if self._meet({a}, above[1]) or self._meet(above[0], {b}) or self._meet(*below):
                return 0.5
            return 0.25 * self._meet(*above)

        best = [max(level(a, b) for b in second) for a in first] + [max(level(a, b) for a in first) for b in second]
        return sum(best) / len(best)

    def _meet(self, first: set[str], second: set[str]) -> bool:
        return any(not second.isdisjoint(self._forward.get(term, ())) for term in first)
