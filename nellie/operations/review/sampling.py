"""Random samples of merged pairs, and what their answers say of the precision."""

import random
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
import polars as pl

from nellie.rdf import terms
from nellie.similarity.clusters import clusters_of

_TAIL = 0.025  # on either side of a 95% interval


class MergedPairs:
    """Every two records that `links` make one entity, unless those that are `given` do so alone.

    A wrong link between two big clusters makes many wrong pairs, and so weighs as it does in `nellie evaluate`.
    The pairs are numbered and never listed, since a cluster has as many as the square of its size.
    """

    def __init__(self, links: pl.DataFrame, given: pl.DataFrame) -> None:
        groups = clusters_of(given).select("member", group=pl.col("member").min().over("cluster"))
        members = clusters_of(links).filter(terms.is_iri(pl.col("member"))).join(groups, on="member", how="left")
        members = members.with_columns(pl.col("group").fill_null(pl.col("member"))).sort("cluster", "group", "member")
        # A member's partners are those after its own group, up to the end of its cluster.
        ends = members.with_row_index().select(
            (pl.col("index").cast(pl.Int64).max().over(name) + 1).alias(name) for name in ("group", "cluster")
        )
        self._iris = members.select(terms.bare(pl.col("member"))).to_series()
        self._ends = ends["cluster"].to_numpy()
        self._totals = np.cumsum(self._ends - ends["group"].to_numpy())
        self.count = int(self._totals[-1]) if len(members) else 0

    def shuffled(self, seed: str) -> Iterator[tuple[str, str]]:
        """All pairs in a random order, so that the first few are a simple random sample."""
        lots, moved = random.Random(seed), dict[int, int]()
        for place in range(self.count):
            # Fisher and Yates's shuffle, which here stores only the places that it has touched.
            other = lots.randrange(place, self.count)
            number, moved[other] = moved.get(other, other), moved.get(place, place)
            member = int(np.searchsorted(self._totals, number, "right"))
            yield self._iris[member], self._iris[int(self._ends[member] - self._totals[member]) + number]


def reached(answers: Sequence[bool | None]) -> Sequence[bool | None]:
    """The start of a sample that a person has worked through: up to where answers lead most over gaps."""
    leads = list(accumulate((-1 if answer is None else 1 for answer in answers), initial=0))
    return answers[: max(range(len(leads)), key=lambda length: (leads[length], length))]


def precision_interval(answers: Sequence[bool | None], population: int) -> tuple[float, float]:
    """The exact 95% interval for a sample without replacement, by inverting the hypergeometric distribution.

    People skip the hard pairs, which are no random few. So a gap counts as wrong for the lower end, and as right for
    the upper one.
    """
    from scipy.stats import hypergeom

    size, least, most = len(answers), answers.count(True), len(answers) - answers.count(False)
    totals = range(population + 1)
    low = bisect_left(totals, True, key=lambda total: hypergeom.sf(least - 1, population, total, size) > _TAIL)
    high = bisect_left(totals, True, key=lambda total: hypergeom.cdf(most, population, total, size) <= _TAIL) - 1
    return low / population, high / population
