from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nellie.link.rules.language.syntax import POINT_SET_MEASURES
from nellie.similarity.measures import compare, readable
from tests.link.rules.brute_force import haversine_km

# Around both poles, across the date line and in an ordinary place.
POINTS = [(90, 0), (89.99, 10), (89.99, -170), (-89.98, 45), (-89.99, -135), (0, 179.99), (0.01, -179.99), (0, 180)]
POINTS += [(35.9, 14.4), (35.91, 14.42), (35.95, 14.3)]
point_sets = st.lists(st.sampled_from(POINTS), min_size=1, max_size=4, unique=True)
quick = settings(derandomize=True, deadline=None, max_examples=25)


def wkt(*sets):
    return pl.DataFrame({"0": [f"MULTIPOINT({', '.join(f'{x} {y}' for y, x in points)})" for points in sets]})


def kilometres(measure, left, right):
    return 1 / compare(measure, left, right).scores(np.array([0]), np.array([0]))[0] - 1


def surjections(km, fair):
    km = km if len(km) >= len(km.T) else km.T
    for image in product(range(km.shape[1]), repeat=km.shape[0]):
        loads = Counter(image).values()
        if len(loads) == km.shape[1] and (not fair or max(loads) - min(loads) <= 1):
            yield sum(km[i, j] for i, j in enumerate(image))


def linkings(km):
    """Every minimal cover is a choice of one partner for each row, completed by the nearest row of each column left."""
    for image in product(range(km.shape[1]), repeat=km.shape[0]):
        uncovered = set(range(km.shape[1])) - set(image)
        yield sum(km[i, j] for i, j in enumerate(image)) + sum(km[:, j].min() for j in uncovered)


def frechet(km):
    @cache
    def leash(i, j):
        earlier = [leash(a, b) for a, b in ((i - 1, j), (i, j - 1), (i - 1, j - 1)) if a >= 0 and b >= 0]
        return max(km[i, j], min(earlier, default=0))

    return leash(km.shape[0] - 1, km.shape[1] - 1)


DEFINITIONS = {
    "geo_max": np.max,
    "geo_min": np.min,
    "geo_avg": np.mean,
    "geo_sum_of_min": lambda km: (sum(map(min, km)) + sum(map(min, km.T))) / 2,
    "geo_naive_surjection": lambda km: min(surjections(km, fair=False)),
    "geo_fair_surjection": lambda km: min(surjections(km, fair=True)),
    "geo_link": lambda km: min(linkings(km)),
    "geo_hausdorff": lambda km: max(map(min, km)),
    "geo_symmetric_hausdorff": lambda km: max(*map(min, km), *map(min, km.T)),
    "geo_frechet": frechet,
}


@pytest.mark.parametrize("measure", DEFINITIONS)
@quick
@given(point_sets, point_sets)
def test_distances_follow_their_definitions(measure, left, right):
    km = np.array([[haversine_km(a, b) for b in right] for a in left])
    assert kilometres(measure, wkt(left), wkt(right)) == pytest.approx(DEFINITIONS[measure](km), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("measure", POINT_SET_MEASURES)
@quick
@given(*[st.lists(point_sets, min_size=1, max_size=6)] * 2, st.sampled_from([0, 1, 2.5, 5, 20, 9000, 30000]))
def test_the_index_loses_nothing(measure, left, right, km):
    bound = compare(measure, wkt(*left), wkt(*right))
    i, j = np.divmod(np.arange(len(left) * len(right)), len(right))
    close = bound.scores(i, j) >= 1 / (1 + km) - 1e-9
    found = [pair for a, b, _ in bound.join(1 / (1 + km)) for pair in zip(a, b, strict=True)]
    assert sorted(found) == list(zip(i[close], j[close], strict=True))


def test_the_mean_of_points_across_the_date_line_or_around_a_pole_lies_between_them():
    assert kilometres("geo_mean", wkt([(0, 179), (0, -179)]), wkt([(0, 180)])) == pytest.approx(0, abs=1e-6)
    assert kilometres("geo_mean", wkt([(89, 0), (89, 180)]), wkt([(90, 77)])) == pytest.approx(0, abs=1e-6)


def test_the_closing_point_of_a_ring_counts_once():
    ring = pl.DataFrame({"0": ["POLYGON((0 0, 1 0, 1 1, 0 0))"]})
    assert kilometres("geo_fair_surjection", ring, wkt([(0, 0), (0, 1), (1, 1)])) == 0


def test_axis_order_follows_the_reference_system():
    degrees = pl.DataFrame({"0": ["51.5"], "1": ["-0.1"]})
    for text in (
        "Point(-0.1 51.5)",
        "<http://www.opengis.net/def/crs/OGC/1.3/CRS84> POINT(-0.1 51.5)",
        "<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(51.5 -0.1)",
    ):
        assert kilometres("geo_min", degrees, pl.DataFrame({"0": [text]})) == 0


def test_what_is_no_place_on_the_globe_is_unreadable():
    texts = [
        "POINT(1 2)",
        "POINT(1 91)",
        "POINT EMPTY",
        "Malta",
        "<http://www.opengis.net/def/crs/EPSG/0/3857> POINT(1 2)",
    ]
    assert readable("geo_min", pl.DataFrame({"0": texts})).tolist() == [True, False, False, False, False]
