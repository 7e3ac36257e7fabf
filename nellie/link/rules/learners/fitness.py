"""How good a set of links is: the F-measure on examples or, with none, the pseudo-F-measure."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from nellie.similarity.comparison import TOLERANCE, Floats, Ints, Mask, Pairs

# Learned thresholds are whole hundredths, called levels.
LEVELS = 100


def levels(scores: Floats) -> Ints:
    return np.floor((scores + TOLERANCE) * LEVELS).astype(np.int64)


def net_worth(f_measure: float, parts: int) -> float:
    """Each measure or step has to earn its place, the more so the noisier the data, where a gain may be chance."""
    return f_measure - parts * (0.002 + 0.015 * (1 - f_measure))


def _at_or_above(reached: Ints) -> Floats:
    return np.cumsum(np.bincount(reached, minlength=LEVELS + 1)[::-1])[::-1].astype(np.float64)


@dataclass(frozen=True)
class Examples:
    """Pairs of positions. All partners of the `complete` side's entities in `same` are taken to be known."""

    same: Pairs
    different: Pairs
    complete: int


class Fitness(ABC):
    """Judges subsets of a list of pairs. Precision is hits / found, and recall is hits / wanted."""

    wanted: float

    @abstractmethod
    def counts(self, linked: Mask) -> tuple[float, float]:
        """Hits and found."""

    @abstractmethod
    def counts_by_level(self, reached: Ints) -> tuple[Floats, Floats]:
        """Hits and found with the threshold at each level."""

    def f_measure(self, linked: Mask) -> float:
        hits, found = self.counts(linked)
        return 2 * hits / (self.wanted + found)

    def ceiling(self, linked: Mask, most_hits: float) -> float:
        """The most that a superset can score: all that it adds are hits."""
        hits, found = self.counts(linked)
        return 2 * most_hits / (self.wanted + found + max(most_hits - hits, 0))

    def best_level(self, reached: Ints, lowest: int, beta: float = 1) -> tuple[float, int]:
        """The best F-measure and its level. Of a run of equally good levels the middle leaves the widest margin."""
        hits, found = self.counts_by_level(reached)
        curve = ((1 + beta**2) * hits / (beta**2 * self.wanted + found))[lowest:]
        best = np.flatnonzero(curve == curve.max())
        return float(curve.max()), lowest + int(best[len(best) // 2])


class ExampleFitness(Fitness):
    def __init__(self, pairs: Pairs, examples: Examples) -> None:
        keys = pairs[0] << 32 | pairs[1]
        self._right = np.isin(keys, examples.same[0] << 32 | examples.same[1])
        self._judged = np.isin(pairs[examples.complete], examples.same[examples.complete])
        self._judged |= np.isin(keys, examples.different[0] << 32 | examples.different[1])
        self.wanted = len(examples.same[0])

    def counts(self, linked: Mask) -> tuple[float, float]:
        return int(np.count_nonzero(linked & self._right)), int(np.count_nonzero(linked & self._judged))

    def counts_by_level(self, reached: Ints) -> tuple[Floats, Floats]:
        return _at_or_above(reached[self._right]), _at_or_above(reached[self._judged])


class PseudoFitness(Fitness):
    """Takes links to be one to one: a set of links has as many hits as linked entities on the side with fewer."""

    def __init__(self, pairs: Pairs, sizes: tuple[int, int]) -> None:
        self._sides = list(zip(pairs, sizes, strict=True))
        self.wanted = min(sizes)

    def counts(self, linked: Mask) -> tuple[float, float]:
        chosen = np.flatnonzero(linked)
        counts = [int(np.count_nonzero(np.bincount(ends[chosen]))) for ends, _ in self._sides]
        return min(counts), len(chosen)

    def counts_by_level(self, reached: Ints) -> tuple[Floats, Floats]:
        counts = []
        for ends, size in self._sides:
            highest = np.zeros(size, np.int64)
            np.maximum.at(highest, ends, reached)
            counts.append(_at_or_above(highest))
        return np.minimum(*counts), _at_or_above(reached)
