"""Finds where sources disagree on a value, and settles it."""

from collections.abc import Mapping

import polars as pl

from nellie.fuse.settings import FuseSettings
from nellie.fuse.strategies import STRATEGIES
from nellie.fuse.values import moment
from nellie.rdf import terms
from nellie.rdf.tables import CONFLICTS
from nellie.rdf.vocabulary import DCTERMS, PROV

_MODIFIED = [
    f"<{DCTERMS}modified>",
    f"<{PROV}generatedAtTime>",
    "<http://schema.org/dateModified>",
    "<https://schema.org/dateModified>",
]
_PLACE = ["s", "p", "language"]


def settle_conflicts(
    stated: pl.DataFrame, aliases: pl.DataFrame, modified: Mapping[str, str], settings: FuseSettings
) -> pl.DataFrame:
    """CONFLICTS among the `stated` rows. `modified` gives the age of each source, in ISO 8601."""
    chosen = _strategies_by_property(aliases, settings)
    rows = _conflicting(stated, list(chosen)).with_columns(
        strategy=pl.col("p").replace_strict(chosen, default=settings.strategy, return_dtype=pl.String)
    )
    winners = [rows.select("conflict", "o").clear()]
    for name, strategy in STRATEGIES.items():
        if (own := rows.filter(strategy=name)).height:
            dated = _with_modified(own, stated, aliases, modified) if name == "newest" else own
            winners.append(strategy(dated, settings).select("conflict", "o"))
    distinct = pl.col("o").unique().sort()
    kept = pl.concat(winners).group_by("conflict").agg(kept=distinct)
    return (
        rows.group_by("conflict", *_PLACE, "strategy")
        .agg(values=distinct)
        .join(kept, on="conflict", how="left")
        .with_columns(kept=pl.coalesce("kept", "values"))
        .with_columns(lost=pl.col("values").list.set_difference("kept").list.sort())
        .select(CONFLICTS.names())
    )


def _strategies_by_property(aliases: pl.DataFrame, settings: FuseSettings) -> dict[str, str]:
    """A strategy set for any of a merged property's IRIs holds; the canonical IRI's own goes first."""
    named = {f"<{iri}>": strategy for iri, strategy in sorted(settings.properties.items())}
    canonical = dict(aliases.filter(pl.col("alias").is_in(list(named))).iter_rows())
    return {canonical.get(name, name): named[name] for name in sorted(named, key=lambda name: name not in canonical)}


def _conflicting(stated: pl.DataFrame, named_properties: list[str]) -> pl.DataFrame:
    """The rows of each subject, property and language for which no one source has all the values.

    Only a strategy set for the property itself applies to IRIs: sources add types and relations, they rarely dispute.
    """
    rank, value = pl.col("rank"), pl.col("o")
    rows = (
        stated.lazy()
        .filter(terms.is_literal(value) | (pl.col("p").is_in(named_properties) & terms.is_iri(value)))
        .select("s", "p", "o", "source", "rank")
        .filter((rank.min() != rank.max()).over("s", "p"))
        .filter((value != value.first()).any().over("s", "p"))
        .unique()
        .with_columns(language=terms.language(value).fill_null(""))
        .with_columns(conflict=pl.struct(_PLACE).rank("dense"))
        .with_columns(own=pl.len().over("conflict", "rank"))
        .filter((pl.col("own").max() < value.n_unique()).over("conflict"))
    )
    return rows.collect()


def _with_modified(
    rows: pl.DataFrame, stated: pl.DataFrame, aliases: pl.DataFrame, modified: Mapping[str, str]
) -> pl.DataFrame:
    """When the source says that it last changed the entity; if it does not say, when the source itself changed."""
    properties = pl.Series(_MODIFIED).replace(aliases["alias"], aliases["canonical"])
    said = (
        stated.filter(pl.col("p").is_in(properties.implode()))
        .group_by("s", "rank")
        .agg(modified=moment(terms.lexical(pl.col("o"))).max())
    )
    of_source = moment(pl.col("source").replace_strict(dict(modified), return_dtype=pl.String))
    return rows.join(said, on=["s", "rank"], how="left").with_columns(pl.col("modified").fill_null(of_source))
