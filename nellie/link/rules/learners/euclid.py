"""EUCLID (Ngonga Ngomo and Lyko, as told in Sherif's thesis, 5.2.2): a grid search that closes in on its best point."""

from collections.abc import Callable
from itertools import product

import numpy as np

from nellie.link.rules.language.syntax import Combination, Specification, at_least, combined
from nellie.link.rules.learners.fitness import LEVELS, levels, net_worth
from nellie.link.rules.learners.space import Space
from nellie.similarity.comparison import Floats

DIMENSIONS = 4
_GRANULARITY = 4

# In hundredths, a threshold or a weight for each dimension. Zero leaves the dimension out.
_Point = tuple[int, ...]


def boolean(space: Space, operator: str) -> tuple[Specification, float]:
    """The best conjunction (AND) or disjunction (OR) of thresholds."""
    reached = levels(np.column_stack([space.scores, space.unseen])).astype(np.int8)
    merge = np.logical_and if operator == "AND" else np.logical_or

    def f_measure(point: _Point) -> float:
        linked = merge.reduce([row >= level for row, level in zip(reached, point, strict=True) if level])
        return 0 if linked[-1] else space.fitness.f_measure(linked[:-1])

    point = _grid_search(f_measure, len(reached))
    used = zip(space.dimensions, point, strict=True)
    return combined(operator, *(at_least(each.atom, level / LEVELS) for each, level in used if level)), f_measure(point)


def linear(space: Space) -> tuple[Specification, float]:
    """The best weighted sum. Each point of the grid is judged at its best threshold."""

    def judged(point: _Point) -> tuple[float, int]:
        weights = _shares(point)
        lowest = int(levels(np.array(weights @ space.unseen))) + 1
        reached = levels((weights[:, None] * space.scores).sum(axis=0))
        return space.fitness.best_level(reached, lowest) if lowest <= LEVELS else (0, LEVELS)

    point = _grid_search(lambda point: judged(point)[0], len(space.dimensions))
    f_measure, level = judged(point)
    used = {each.atom: weight for each, weight in zip(space.dimensions, _shares(point).tolist(), strict=True) if weight}
    total = Combination("ADD", tuple(used), weights=tuple(used.values())) if len(used) > 1 else next(iter(used))
    return at_least(total, level / LEVELS), f_measure


def _shares(point: _Point) -> Floats:
    """Whole hundredths that add up to one."""
    return np.asarray(np.diff(np.round(np.cumsum([0, *point]) * LEVELS / sum(point))) / LEVELS)


def _grid_search(f_measure: Callable[[_Point], float], dimensions: int) -> _Point:
    values: dict[_Point, float] = {}
    cube, width = [(0.0, float(LEVELS))] * dimensions, float(LEVELS)
    while True:
        axes = [
            sorted({0, *np.linspace(low, high, _GRANULARITY + 1).round().astype(int).tolist()}) for low, high in cube
        ]
        for point in product(*axes):
            if any(point) and point not in values:
                values[point] = net_worth(f_measure(point), sum(map(bool, point)))
        best = max(values, key=values.__getitem__)
        step = width / _GRANULARITY
        if step <= 1:
            return best
        cube, width = [(max(level - step, 0), min(level + step, LEVELS)) for level in best], 2 * step
