"""The clusters that a change reaches, found by the hashes of their terms, which is quicker than by their text."""

from dataclasses import dataclass

import polars as pl

from nellie.similarity.clusters import clusters_of


def hashed_pairs(pairs: pl.DataFrame) -> pl.DataFrame:
    """The hashes of `left`, of `right` and of the whole `row`."""
    return pairs.select(pl.col("left", "right").hash()).with_columns(row=pairs.hash_rows())


@dataclass(frozen=True)
class Reach:
    """The members of the clusters that a change has touched, as they were and as they are."""

    members: pl.Series

    @classmethod
    def of(cls, before: pl.DataFrame, after: pl.DataFrame, changed: pl.Series) -> "Reach":
        """From the hashed pairs of two runs, and the terms about which something else has `changed`."""
        came, went = after.join(before, on="row", how="anti"), before.join(after, on="row", how="anti")
        touched = pl.concat([changed.hash(), came["left"], went["left"]]).implode()
        clusters = clusters_of(pl.concat([after, went]))
        reached = clusters.filter(pl.col("member").is_in(touched))["cluster"].implode()
        return cls(clusters.filter(pl.col("cluster").is_in(reached))["member"])

    def has(self, column: str) -> pl.Expr:
        return pl.col(column).hash().is_in(self.members.implode())
