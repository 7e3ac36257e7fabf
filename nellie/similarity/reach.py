"""The clusters that a change reaches, found by the hashes of their terms, which is quicker than by their text."""

from dataclasses import dataclass

import polars as pl

from nellie.rdf.membership import unshared
from nellie.similarity.clusters import clusters_of

# Finding all clusters takes about as long as so many steps from the change.
_MOST_STEPS = 10


def hashed_pairs(pairs: pl.DataFrame) -> pl.DataFrame:
    """The hashes of `left`, of `right` and of the whole `row`."""
    return pairs.select(pl.col("left", "right").hash()).with_columns(row=pairs.hash_rows())


@dataclass(frozen=True)
class Reach:
    """The members of the clusters that a change has touched, as they were and as they are."""

    members: pl.Series

    @classmethod
    def of(cls, before: pl.DataFrame, after: pl.DataFrame, changed: pl.Series) -> "Reach":
        """From the hashed pairs of two runs, and the hashed terms about which something else has `changed`."""
        was_only, is_only = unshared(before["row"], after["row"])
        came, went = after.filter(is_only), before.filter(was_only)
        pairs, members = pl.concat([after, went]), pl.concat([changed, came["left"], went["left"]]).unique()
        for _ in range(_MOST_STEPS):
            near = pairs.filter(pl.any_horizontal(pl.col("left", "right").is_in(members.implode())))
            if len(grown := pl.concat([members, near["left"], near["right"]]).unique()) == len(members):
                return cls(members)
            members = grown
        clusters = clusters_of(pairs)
        reached = clusters.filter(pl.col("member").is_in(members.implode()))["cluster"].implode()
        return cls(pl.concat([members, clusters.filter(pl.col("cluster").is_in(reached))["member"]]))

    def has(self, column: str) -> pl.Expr:
        return pl.col(column).hash().is_in(self.members.implode())
