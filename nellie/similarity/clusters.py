"""Connected components of a table of pairs."""

from typing import Literal

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def clusters_of(pairs: pl.DataFrame) -> pl.DataFrame:
    """Each `member` of the `left` and `right` columns, sorted, with the number of its `cluster`."""
    ends = pl.concat([pairs["left"], pairs["right"]])
    members = ends.unique().sort()
    positions = ends.rank("dense").to_numpy().astype(np.int64) - 1
    edges = (positions[: pairs.height], positions[pairs.height :])
    graph = coo_array((np.ones(pairs.height, bool), edges), shape=(len(members), len(members)))
    labels = connected_components(graph, directed=False)[1] if len(members) else []
    return pl.DataFrame({"member": members, "cluster": pl.Series(labels, dtype=pl.Int64)})


def label_components(count: int, edges: pl.DataFrame, connection: Literal["weak", "strong"] = "weak") -> pl.Series:
    """For each of `count` nodes, the lowest node of its component under the edges `u`, `v`."""
    matrix = coo_array((np.ones(len(edges), bool), (edges["u"].to_numpy(), edges["v"].to_numpy())), (count, count))
    labels = connected_components(matrix, connection=connection)[1]
    return pl.Series(np.unique(labels, return_index=True)[1][labels], dtype=pl.UInt32)


def number_ends(pairs: pl.DataFrame, left: str = "left", right: str = "right") -> tuple[pl.Series, pl.DataFrame]:
    """The sorted terms of two columns, and the table with their positions as `u` and `v`."""
    ends = pl.concat([pairs[left], pairs[right]])
    numbers = (ends.rank("dense") - 1).cast(pl.UInt32)
    terms = ends.gather(np.unique(numbers.to_numpy(), return_index=True)[1]).rename("iri")
    return terms, pairs.with_columns(u=numbers[: len(pairs)], v=numbers[len(pairs) :])
