"""Works out which part of the fused graph a change can reach."""

from collections.abc import Sequence

import polars as pl

from nellie.fuse.graph import FusionPlan
from nellie.rdf.tables import Source


def affected_subjects(
    sources: Sequence[Source], before: FusionPlan, after: FusionPlan, changed: pl.Series
) -> pl.Series | None:
    """Every IRI, old or new, of the things whose description may differ. None if that may be any of them.

    `changed` has the subjects whose triples changed in a source.
    """
    if before.settings != after.settings:
        return None
    if "newest" in (after.settings.strategy, *after.settings.properties.values()) and before.modified != after.modified:
        return None
    moved = _in_only_one(before.aliases, after.aliases)
    renamed = moved["alias"].unique().implode()
    if any(source.triples["p"].unique().is_in(renamed).any() for source in sources):
        return None
    if {f"<{iri}>" for iri in after.settings.properties} & set(moved["alias"]):
        return None
    referrers = [source.triples.filter(pl.col("o").is_in(renamed))["s"] for source in sources]
    overruled = [_in_only_one(before.left_out, after.left_out)["s"], _in_only_one(before.repairs, after.repairs)["s"]]
    touched = pl.concat([changed, moved["alias"], moved["canonical"], *referrers, *overruled]).unique()
    # A cluster that differs between the runs is in `moved` with both its canonical IRIs, so one step is enough.
    aliases = pl.concat([before.aliases, after.aliases])
    canonical = pl.concat([touched, aliases.filter(pl.col("alias").is_in(touched.implode()))["canonical"]])
    return pl.concat([canonical, aliases.filter(pl.col("canonical").is_in(canonical.implode()))["alias"]]).unique()


def _in_only_one(first: pl.DataFrame, second: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(
        [first.join(second, on=first.columns, how="anti"), second.join(first, on=first.columns, how="anti")]
    )
