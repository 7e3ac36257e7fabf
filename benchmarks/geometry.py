"""Point-set distances on the NUTS regions, as in chapter 4 of Sherif's thesis: python -m benchmarks.geometry

Each of 200 regions is matched with the nearest of their altered copies, and the table gives the share that find their
own. With one answer for each region, that share is precision, recall and F-measure at once.
"""

import time

import numpy as np

from nellie.similarity.point_set_distances import DISTANCES
from nellie.similarity.point_sets import PointSetComparison, PointSets
from tests.support import SHARED

SAMPLE = 200
# The share of points kept, and the greatest error in degrees.
ALTERATIONS = [(1, 0), (1 / 2, 0), (1 / 3, 0), (1 / 4, 0), (1 / 5, 0), (1, 0.02), (1, 0.2), (1, 1), (1 / 3, 0.2)]
MEASURES = [name for name in DISTANCES if name != "symmetric_hausdorff"]
# A costly distance is worked out only where a cheap one that never exceeds it leaves the nearest copy in doubt.
LOWER_BOUNDS = {"frechet": "hausdorff", **dict.fromkeys(("naive_surjection", "fair_surjection", "link"), "sum_of_min")}


def read_regions():
    """Arrays of longitude and latitude, without the point that closes the ring."""
    lines = (SHARED / "data/as-published/datasets/nuts/nuts_geometry.csv").read_text().splitlines()
    rings = [np.array(line.split("\t")[1].split(), float).reshape(-1, 2) for line in lines]
    return [ring[:-1] if (ring[0] == ring[-1]).all() else ring for ring in rings]


def altered(region, granularity, error, chance):
    kept = chance.random(len(region)) <= granularity
    kept[0] = True
    return region[kept] + chance.uniform(-error, error, (kept.sum(), 2))


def point_sets(regions):
    points, owners = np.concatenate(regions), np.repeat(np.arange(len(regions)), [len(region) for region in regions])
    return PointSets.from_degrees(points[:, 1], points[:, 0], owners, len(regions))


def share_found(measure, regions, copies):
    """A region whose own copy ties with others for nearest counts as that fraction."""
    count = len(regions)
    sets, (i, j) = (point_sets(regions), point_sets(copies)), np.divmod(np.arange(count * count), count)
    km = PointSetComparison(LOWER_BOUNDS.get(measure, measure), *sets).kilometres(i, j)
    if measure in LOWER_BOUNDS:
        exact = PointSetComparison(measure, *sets)
        rivals = km <= exact.kilometres(np.arange(count), np.arange(count))[i] + 1e-6
        km[rivals] = exact.kilometres(i[rivals], j[rivals])
    km = km.reshape(count, count)
    nearest = km <= km.min(axis=1, keepdims=True) + 1e-9
    return (nearest.diagonal() / nearest.sum(axis=1)).mean()


def join_seconds(measure, regions, kilometres=10):
    start = time.process_time()
    comparison = PointSetComparison(measure, point_sets(regions), point_sets(regions))
    for _ in comparison.join(1 / (1 + kilometres)):
        pass
    return time.process_time() - start


def main():
    chance, everything = np.random.default_rng(0), read_regions()
    regions = [everything[place] for place in chance.choice(len(everything), SAMPLE, replace=False)]
    copies = [[altered(region, *alteration, chance) for region in regions] for alteration in ALTERATIONS]
    headings = [f"{granularity:.0%} ±{error}°" for granularity, error in ALTERATIONS]
    print("| measure |", " | ".join(headings), f"| join of all {len(everything):,} within 10 km |")
    print("|---" * (len(headings) + 2) + "|")
    for measure in MEASURES:
        shares = (f"{share_found(measure, regions, each):.2f}" for each in copies)
        print(f"| geo_{measure} |", " | ".join(shares), f"| {join_seconds(measure, everything):.2f} s |", flush=True)


if __name__ == "__main__":
    main()
