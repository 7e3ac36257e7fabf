"""Geometries as sets of points on the unit sphere, where the poles and the date line are places like any other."""

from collections.abc import Iterator

import numpy as np
import polars as pl
import shapely

from nellie.similarity.comparison import Comparison, Floats, Ints, Mask, ScoredPairs, blocks
from nellie.similarity.point_set_distances import DISTANCES
from nellie.similarity.vector_space import PointIndex, greatest_distance

EARTH_RADIUS_KM = 6371.0


class PointSets:
    """Sets of points on the earth, in flat arrays.

    `owners` says, in ascending order, which of `count` sets each point belongs to.
    """

    def __init__(self, points: Floats, owners: Ints, count: int) -> None:
        self.points, self.owners = points, owners
        self.sizes = np.bincount(owners, minlength=count)
        self.starts = np.cumsum(self.sizes) - self.sizes

    @classmethod
    def from_degrees(cls, latitudes: Floats, longitudes: Floats, owners: Ints, count: int) -> "PointSets":
        """A set with a point that is not on the globe is left empty."""
        on_globe = (np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 360)
        kept = ~np.isin(owners, owners[~on_globe])
        north, east = np.radians(latitudes[kept]), np.radians((longitudes[kept] + 180) % 360 - 180)
        ring = np.where(np.abs(latitudes[kept]) == 90, 0, np.cos(north))
        return cls(np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)]), owners[kept], count)

    @classmethod
    def from_wkt(cls, texts: pl.Series) -> "PointSets":
        """Longitude comes first unless the text names EPSG 4326. Other reference systems give empty sets."""
        system = texts.str.extract(r"^\s*<([^>]*)>").fill_null("CRS84")
        swapped = system.str.contains(r"EPSG\D.*\b4326$").to_numpy()
        known = swapped | system.str.contains(r"CRS:?84$").to_numpy()
        plain = texts.str.replace(r"^\s*(<[^>]*>|SRID=4326;)\s*", "").set(pl.Series(~known), None)
        with np.errstate(invalid="ignore"):
            shapes = shapely.from_wkt(plain.to_numpy(), on_invalid="fix")
        xy, owners = shapely.get_coordinates(shapes, return_index=True)
        xy = np.where(swapped[owners, None], xy[:, ::-1], xy)
        return cls.from_degrees(xy[:, 1], xy[:, 0], owners, len(texts))

    @property
    def filled(self) -> Mask:
        return self.sizes > 0

    def distinct(self) -> "PointSets":
        """Without repeated points, such as the one that closes a ring."""
        first = np.sort(np.unique(np.column_stack([self.owners, self.points]), axis=0, return_index=True)[1])
        return PointSets(self.points[first], self.owners[first], len(self.sizes))

    def means(self) -> "PointSets":
        sums = np.add.reduceat(self.points, self.starts)
        # Points that balance exactly have no mean on the surface; the first one stands in.
        sums = np.where(np.linalg.norm(sums, axis=1, keepdims=True) < 1e-12, self.points[self.starts], sums)
        return PointSets(sums / np.linalg.norm(sums, axis=1, keepdims=True), np.arange(len(sums)), len(sums))

    def stacked(self, sets: Ints) -> Floats:
        """The points of equally large sets, shaped (sets, points, 3)."""
        return np.asarray(self.points[self.starts[sets, None] + np.arange(self.sizes[sets[0]])])


def orthodromic_km(left: Floats, right: Floats) -> Floats:
    """From the chord, which unlike the law of cosines stays exact for points that are close."""
    chord = np.sqrt(sum((left[..., axis] - right[..., axis]) ** 2 for axis in range(3)))
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1)))


class PointSetComparison(Comparison):
    """1 / (1 + kilometres), between sets that are not empty."""

    def __init__(self, distance: str, left: PointSets, right: PointSets) -> None:
        self._distance = DISTANCES[distance]
        if distance != "frechet":
            left, right = left.distinct(), right.distinct()
        if distance == "mean":
            left, right = left.means(), right.means()
        self._left, self._right = left, right
        # Under `min` and `avg` some left point has a right point within the distance. Under the others every left
        # point has (within twice the distance for `sum_of_min`, which halves), so one probe a set is enough.
        probes = np.arange(len(left.points)) if distance in ("min", "avg") else left.starts
        self._probe_owners = left.owners[probes]
        self._reach = 2 if distance == "sum_of_min" else 1
        self._index = PointIndex(left.points[probes], right.points)

    def kilometres(self, left: Ints, right: Ints) -> Floats:
        result = np.zeros(len(left))
        heights, widths = self._left.sizes[left], self._right.sizes[right]
        shapes = heights << 32 | widths
        order = np.argsort(shapes, kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1):
            for block in blocks(heights[alike] * widths[alike]):
                pairs = alike[block]
                ours, theirs = self._left.stacked(left[pairs]), self._right.stacked(right[pairs])
                result[pairs] = self._distance(orthodromic_km(ours[:, :, None], theirs[:, None]))
        return result

    def scores(self, left: Ints, right: Ints) -> Floats:
        return 1 / (1 + self.kilometres(left, right))

    def work(self, threshold: float) -> float:
        return float(self._index.counts(self._chord(threshold)).sum())

    def join(self, threshold: float) -> Iterator[ScoredPairs]:
        chord, width = self._chord(threshold), len(self._right.sizes)
        for sets in blocks(np.bincount(self._probe_owners, self._index.counts(chord))):
            probes = slice(*np.searchsorted(self._probe_owners, [sets.start, sets.stop]).tolist())
            ours, theirs = self._index.near(probes, chord)
            left, right = np.divmod(np.unique(self._probe_owners[ours] * width + self._right.owners[theirs]), width)
            yield self.verified(left, right, threshold)

    def _chord(self, threshold: float) -> float:
        angle = min(self._reach * greatest_distance(threshold) / EARTH_RADIUS_KM, np.pi)
        return float(2 * np.sin(angle / 2)) + 1e-12
