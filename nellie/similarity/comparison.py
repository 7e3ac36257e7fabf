"""What every measure offers once it is bound to two lists of values: scores of given pairs, and a lossless join."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Pairs = tuple[Ints, Ints]
ScoredPairs = tuple[Ints, Ints, Floats]

# Rounding must not decide a link: 0.1 + 0.7 reaches 0.8.
TOLERANCE = 1e-9
# Work is cut into blocks of about this many pairs, which bounds memory whatever the threshold.
BLOCK = 1_000_000


def reaches(scores: Floats, threshold: float) -> Mask:
    """A score of zero reaches no threshold, not even zero."""
    return (scores > 0) & (scores >= threshold - TOLERANCE)


def loosened(threshold: float) -> float:
    """The threshold that an index works with, so that it loses nothing that `reaches` accepts."""
    return max(threshold - 2 * TOLERANCE, TOLERANCE**2)


class Comparison(ABC):
    """Values are named by their position in the left and the right list."""

    @abstractmethod
    def scores(self, left: Ints, right: Ints) -> Floats:
        """The similarity, from 0 to 1, of left[i] and right[i]."""

    @abstractmethod
    def work(self, threshold: float) -> float:
        """Roughly how many pairs `join` has to look at."""

    @abstractmethod
    def join(self, threshold: float) -> Iterator[ScoredPairs]:
        """Exactly the pairs that reach the threshold, each once, in blocks."""

    def verified(self, left: Ints, right: Ints, threshold: float) -> ScoredPairs:
        scores = self.scores(left, right)
        kept = reaches(scores, threshold)
        return left[kept], right[kept], scores[kept]


def blocks(costs: Ints | Floats, budget: int = BLOCK) -> Iterator[slice]:
    """Consecutive ranges that cost about the budget each."""
    if len(costs):
        cuts = np.flatnonzero(np.diff(np.cumsum(costs) // budget)) + 1
        yield from (slice(start, stop) for start, stop in pairwise([0, *cuts.tolist(), len(costs)]))


class Groups:
    """The members of each of `count` owners, such as the values of each entity."""

    def __init__(self, owners: Ints, members: Ints, count: int) -> None:
        self.members = members[np.argsort(owners, kind="stable")]
        self.sizes = np.bincount(owners, minlength=count)
        self.starts = np.cumsum(self.sizes) - self.sizes


def member_pairs(
    left_groups: Groups, right_groups: Groups, left: Ints, right: Ints
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """For each i, every member of left[i] with every member of right[i]: blocks of i, left member, right member."""
    widths = right_groups.sizes[right]
    counts = left_groups.sizes[left] * widths
    ends = np.cumsum(counts)
    total = int(counts.sum())
    for start in range(0, total, BLOCK):
        position = np.arange(start, min(start + BLOCK, total))
        pair = np.searchsorted(ends, position, side="right")
        row, column = np.divmod(position - (ends[pair] - counts[pair]), widths[pair])
        yield (
            pair,
            left_groups.members[left_groups.starts[left[pair]] + row],
            right_groups.members[right_groups.starts[right[pair]] + column],
        )
