"""Connected components of a table of pairs."""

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
