"""Groups of identical terms, by the hashes of the terms: several times quicker than by their text."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def hashed_pairs(pairs: pl.DataFrame) -> pl.DataFrame:
    """The hashes of `left`, of `right` and of the whole `row`."""
    return pairs.select(pl.col("left", "right").hash()).with_columns(row=pairs.hash_rows())


def groups_of(hashed: pl.DataFrame) -> pl.DataFrame:
    """Each `member` of the hashed pairs, with the number of its `group`."""
    members, ends = np.unique(np.concatenate([hashed["left"], hashed["right"]]), return_inverse=True)
    graph = coo_array((np.ones(hashed.height, bool), tuple(ends.reshape(2, -1))), shape=(len(members),) * 2)
    labels = connected_components(graph, directed=False)[1] if len(members) else []
    return pl.DataFrame({"member": members, "group": pl.Series(labels, dtype=pl.UInt64)})


@dataclass(frozen=True)
class Reach:
    """The members of the groups that a change has touched, as they were and as they are."""

    members: pl.Series

    @classmethod
    def of(cls, before: pl.DataFrame, after: pl.DataFrame, changed: pl.Series) -> "Reach":
        """From the hashed pairs of two runs, and the terms about which something else has `changed`."""
        came, went = after.join(before, on="row", how="anti"), before.join(after, on="row", how="anti")
        touched = pl.concat([changed.hash(), came["left"], went["left"]]).implode()
        groups = groups_of(pl.concat([after, went]))
        reached = groups.filter(pl.col("member").is_in(touched))["group"].implode()
        return cls(groups.filter(pl.col("group").is_in(reached))["member"])

    def has(self, column: str) -> pl.Expr:
        return pl.col(column).hash().is_in(self.members.implode())
