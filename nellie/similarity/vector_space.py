"""Similarity of numbers and vectors, 1 / (1 + distance), and the k-d tree search that geometry shares."""

from collections.abc import Iterator

import numpy as np
import scipy

from nellie.similarity.comparison import Comparison, Floats, Ints, Pairs, ScoredPairs, blocks, loosened


def greatest_distance(threshold: float) -> float:
    return 1 / loosened(threshold) - 1


class PointIndex:
    """Finds the pairs of a left and a right point within a radius, in the Minkowski norm of the given order."""

    def __init__(self, left: Floats, right: Floats, order: int = 2) -> None:
        self._left, self._tree, self._order = left, scipy.spatial.KDTree(right), order

    def counts(self, radius: float) -> Ints:
        """How many right points each left point finds."""
        counts: Ints = self._tree.query_ball_point(self._left, radius, p=self._order, return_length=True)
        return counts

    def near(self, block: slice, radius: float) -> Pairs:
        tree = scipy.spatial.KDTree(self._left[block])
        found = tree.sparse_distance_matrix(self._tree, radius, self._order, "ndarray")
        return found["i"] + block.start, found["j"]


class VectorComparison(Comparison):
    def __init__(self, order: int, left: Floats, right: Floats) -> None:
        self._left, self._right, self._order = left, right, order
        self._index = PointIndex(left, right, order)

    def scores(self, left: Ints, right: Ints) -> Floats:
        distances: Floats = np.linalg.norm(self._left[left] - self._right[right], self._order, axis=1)
        return 1 / (1 + distances)

    def work(self, threshold: float) -> float:
        return float(self._index.counts(greatest_distance(threshold)).sum())

    def join(self, threshold: float) -> Iterator[ScoredPairs]:
        radius = greatest_distance(threshold)
        for block in blocks(self._index.counts(radius)):
            yield self.verified(*self._index.near(block, radius), threshold)
