"""Pack tasks of estimated cost into one block for each worker, after Sherif and Ngonga Ngomo.

A balancer takes the costs and the number of blocks, and gives the positions of each block's tasks.
"""

import random
from collections.abc import Callable, Sequence

Blocks = list[list[int]]

_ITERATIONS = 200


def naive(costs: Sequence[float], count: int) -> Blocks:
    return _dealt(range(len(costs)), count)


def greedy(costs: Sequence[float], count: int) -> Blocks:
    return _dealt(_dearest_first(costs), count)


def pair_based(costs: Sequence[float], count: int) -> Blocks:
    """The dearest task goes with the cheapest, the second dearest with the second cheapest, and so on."""
    order = _dearest_first(costs)
    blocks: Blocks = [[] for _ in range(count)]
    for place, task in enumerate(order):
        blocks[min(place, len(order) - 1 - place) % count].append(task)
    return blocks


def pso(costs: Sequence[float], count: int) -> Blocks:
    """Tasks move at random, and the best positions so far are kept. Seeded, so that runs repeat."""
    chance = random.Random(0)
    best = naive(costs, count)
    for _ in range(_ITERATIONS):
        moved: Blocks = [[] for _ in range(count)]
        for task in range(len(costs)):
            moved[chance.randrange(count)].append(task)
        best = min(best, moved, key=lambda blocks: max(loads := block_costs(costs, blocks)) - min(loads))
    return best


def dpso(costs: Sequence[float], count: int) -> Blocks:
    """The fullest block gives its cheapest tasks to the emptiest, for as long as that evens them out."""
    blocks = naive(costs, count)
    for _ in range(_ITERATIONS * count):
        loads = block_costs(costs, blocks)
        fullest, emptiest = blocks[loads.index(max(loads))], blocks[loads.index(min(loads))]
        gap = before = max(loads) - min(loads)
        fullest.sort(key=lambda task: -costs[task])
        while fullest and costs[fullest[-1]] < gap:
            gap -= 2 * costs[fullest[-1]]
            emptiest.append(fullest.pop())
        if gap == before:
            break
    return blocks


def block_costs(costs: Sequence[float], blocks: Blocks) -> list[float]:
    return [sum(costs[task] for task in block) for block in blocks]


def _dearest_first(costs: Sequence[float]) -> list[int]:
    return sorted(range(len(costs)), key=lambda task: -costs[task])


def _dealt(tasks: Sequence[int], count: int) -> Blocks:
    return [list(tasks[start::count]) for start in range(count)]


BALANCERS: dict[str, Callable[[Sequence[float], int], Blocks]] = {
    "naive": naive,
    "greedy": greedy,
    "pair-based": pair_based,
    "pso": pso,
    "dpso": dpso,
}
