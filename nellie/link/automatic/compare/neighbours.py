"""Compares entities by their neighbours that are linked already.

As in PARIS (Suchanek, Abiteboul and Senellart), sharing a neighbour says much when few entities stand in that
relation to it.
"""

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix, hstack

from nellie.link.automatic import tuning
from nellie.link.automatic.compare.measures import Measure
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints


class Neighbours:
    """Entities as bags of the `groups` that their neighbours are in: in any relation, and relation by relation.

    An entity's `trust` is the confidence that it is in its group; 0 if nothing is known of it in another source.
    """

    def __init__(self, edges: pl.DataFrame, source: Ints, groups: Ints, trust: Floats) -> None:
        entity, neighbour = edges["entity"].to_numpy(), edges["neighbour"].to_numpy()
        seen = edges.with_columns(own=groups[entity], group=groups[neighbour], source=source[entity])
        seen = seen.filter(trust[neighbour] > 0)
        seen = seen.with_columns(relation=pl.col("relation").replace(*_counterparts(seen)))
        entity, group = seen["entity"].to_numpy(), seen["group"].to_numpy()
        slot = seen.select((pl.col("relation").cast(pl.Int64) * len(groups) + pl.col("group")).rank("dense") - 1)
        slots, size = slot.to_series().to_numpy(), len(groups)
        in_group, in_slot = np.zeros(size), np.zeros(len(slots))
        in_group[groups], in_slot[slots] = trust, trust[seen["neighbour"].to_numpy()]
        any_way, by_relation = (
            sparse.matrix_of(entity, group, (size, size)),
            sparse.matrix_of(entity, slots, (size, len(slots))),
        )
        self._bags = hstack([any_way, by_relation], "csr")
        homes = sparse.matrix_of(source, np.arange(size), (int(source.max(initial=0)) + 1, size))
        holders = (homes @ self._bags).tocsc()
        sharers = np.maximum(holders.max(axis=0).toarray().ravel(), 1)
        usual_size = (np.bincount(source) ** 2).sum() / max(size, 1)
        information = np.concatenate([in_group, in_slot]) ** 0.5 * np.log1p(usual_size / sharers)
        loose = np.arange(len(information)) < size
        # A relation that the other source does not use for this neighbour is no conflict.
        known = loose | (np.diff(holders.indptr) > 1)
        self._weights = np.stack(
            [
                information**2 * known,
                information * np.where(loose, *tuning.NEIGHBOUR_INDEPENDENCE),
                information**2 * loose,
            ],
            1,
        ).astype(np.float32)
        self._sums = self._bags @ self._weights
        self._scale = np.log1p(usual_size) ** 2

    def vectors(self) -> csr_matrix:
        """Unit vectors to search by."""
        vectors = sparse.rescaled(self._bags.copy(), np.sqrt(self._weights[self._bags.indices, 0]))
        vectors.eliminate_zeros()
        return sparse.unit_rows(vectors)

    def compare(self, i: Ints, j: Ints) -> Floats:
        """A row for each `Measure`, and a column for each pair."""
        shared = sparse.paired_products(self._bags, self._bags, i, j, self._weights).T
        a, b = self._sums[i].T, self._sums[j].T
        rows = np.zeros((len(Measure), len(i)), np.float32)
        rows[Measure.PRESENT] = (a[0] > 0) & (b[0] > 0)
        # One neighbour in common is not yet a like neighbourhood.
        rows[Measure.SIMILARITY] = shared[0] / (np.sqrt(a[0] * b[0]) + tuning.NEIGHBOUR_DAMPING * self._scale)
        rows[[Measure.INFORMATION, Measure.MOST_INFORMATION]] = shared[1]
        rows[Measure.CONTAINMENT] = shared[2] / np.maximum(np.minimum(a[2], b[2]), 1e-9)
        rows[Measure.OTHER_WORD] = np.minimum((np.minimum(a[2], b[2]) - shared[2]) / self._scale, 1)
        return rows


def _counterparts(seen: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Relations, each with the one of the earliest source that most often holds between the same linked entities."""
    held = seen.select("own", "group", "source", "relation").unique()
    earliest = held.filter(pl.col("source") == pl.col("source").min().over("own", "group"))
    both = held.join(earliest, on=["own", "group"]).filter(pl.col("source") != pl.col("source_right"))
    counts = both.group_by("relation", "relation_right").len().filter(pl.col("len") > 1)
    best = counts.sort("len", "relation_right").unique("relation", keep="last")
    return best["relation"], best["relation_right"]
