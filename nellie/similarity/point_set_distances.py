"""Ten distances between sets of points on the globe, after Sherif's thesis, chapter 4.

Each takes the kilometres between all points of a batch of pairs, shaped (pairs, left points, right points).
The mean distance is any of them on the two mean points.
"""

from collections.abc import Callable

import numpy as np
import scipy

from nellie.similarity.comparison import Floats

Distance = Callable[[Floats], Floats]


def _each(distance: Callable[[Floats], float]) -> Distance:
    """Solve one assignment problem a pair, larger set first. Against a single point there is nothing to choose."""

    def batched(km: Floats) -> Floats:
        if min(km.shape[1:]) == 1:
            return np.asarray(km.sum(axis=(1, 2)))
        return np.array([distance(pair if km.shape[1] >= km.shape[2] else pair.T) for pair in km])

    return batched


def _cheapest_assignment(costs: Floats) -> float:
    return float(costs[scipy.optimize.linear_sum_assignment(costs)].sum())


def _surjection(km: Floats) -> float:
    """Every point goes to its nearest, except that one is diverted to each point of the smaller set."""
    nearest = km.min(axis=1, keepdims=True)
    return float(nearest.sum()) + _cheapest_assignment(km - nearest)


def _fair_surjection(km: Floats) -> float:
    """Each point of the smaller set has equally many seats that must be taken, and one that may stay empty."""
    larger, smaller = km.shape
    seats = np.tile(km, larger // smaller + 1)
    empty = np.full((seats.shape[1] - larger, seats.shape[1]), np.inf)
    empty[:, -smaller:] = 0
    return _cheapest_assignment(np.vstack([seats, empty]))


def _link(km: Floats) -> float:
    """A minimum edge cover: every point takes its nearest, less what a matching saves by serving two at once."""
    rows, columns = km.min(axis=1, keepdims=True), km.min(axis=0, keepdims=True)
    return max(float(rows.sum() + columns.sum()) + _cheapest_assignment(np.minimum(km - rows - columns, 0)), 0)


def _frechet(km: Floats) -> Floats:
    """The discrete Fréchet distance, filled in one anti-diagonal at a time."""
    pairs, height, width = km.shape
    leash = np.full((pairs, height + 1, width + 1), np.inf)
    leash[:, 0, 0] = 0
    for diagonal in range(height + width - 1):
        i = np.arange(max(0, diagonal - width + 1), min(height, diagonal + 1))
        j = diagonal - i
        before = np.minimum(np.minimum(leash[:, i, j + 1], leash[:, i + 1, j]), leash[:, i, j])
        leash[:, i + 1, j + 1] = np.maximum(before, km[:, i, j])
    return leash[:, -1, -1]


DISTANCES: dict[str, Distance] = {
    "mean": lambda km: km[:, 0, 0],
    "max": lambda km: km.max(axis=(1, 2)),
    "min": lambda km: km.min(axis=(1, 2)),
    "avg": lambda km: km.mean(axis=(1, 2)),
    "sum_of_min": lambda km: (km.min(axis=2).sum(axis=1) + km.min(axis=1).sum(axis=1)) / 2,
    "naive_surjection": _each(_surjection),
    "fair_surjection": _each(_fair_surjection),
    "link": _each(_link),
    "hausdorff": lambda km: km.min(axis=2).max(axis=1),
    "symmetric_hausdorff": lambda km: np.maximum(km.min(axis=2).max(axis=1), km.min(axis=1).max(axis=1)),
    "frechet": _frechet,
}
