"""The balancers on three spreads of task costs: python -m benchmarks.balancers

Prints the dearest block's cost over a lower bound (an even share, or the dearest task), as a mean over seeded cases.
"""

import random
import statistics
import time
from itertools import product

from nellie.tasks.balancers import BALANCERS, block_costs

SPREADS = {
    "even chunks": lambda chance: chance.uniform(0.8, 1.2),
    "log-normal": lambda chance: chance.lognormvariate(0, 1),
    "heavy-tailed": lambda chance: chance.paretovariate(1.2),
}


def main():
    print(f"{'':12}", *(f"{name:>13}" for name in [*SPREADS, "ms a case"]))
    for name, balancer in BALANCERS.items():
        ratios, start = {spread: [] for spread in SPREADS}, time.perf_counter()
        for spread, tasks, workers, seed in product(SPREADS, (20, 100, 500), (2, 8, 32), range(3)):
            chance = random.Random(seed)
            costs = [SPREADS[spread](chance) for _ in range(tasks)]
            bound = max(sum(costs) / workers, *costs)
            ratios[spread].append(max(block_costs(costs, balancer(costs, workers))) / bound)
        each = 1000 * (time.perf_counter() - start) / sum(map(len, ratios.values()))
        print(f"{name:12}", *(f"{figure:13.3f}" for figure in [*map(statistics.mean, ratios.values()), each]))


if __name__ == "__main__":
    main()
