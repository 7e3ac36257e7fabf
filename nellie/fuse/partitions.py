"""Divides subjects so that each part can be fused on its own."""

import polars as pl


def partitions(subjects: pl.Series, aliases: pl.DataFrame, count: int) -> list[pl.Series]:
    """The subjects and all members of clusters, with each cluster whole in one part."""
    table = pl.concat([subjects, aliases["alias"], aliases["canonical"]]).unique().to_frame("alias")
    canonical = table.join(aliases, on="alias", how="left").with_columns(pl.col("canonical").fill_null(pl.col("alias")))
    part = pl.col("canonical").hash() % count
    return [rows["alias"] for rows in canonical.with_columns(part=part).partition_by("part")]
