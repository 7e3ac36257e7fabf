"""Finds where the members of a cluster disagree on a value, and settles it."""

from collections.abc import Mapping

import polars as pl

from nellie.fuse.settings import FuseSettings
from nellie.fuse.statements import MEMBER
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


def contested_values(stated: pl.DataFrame, aliases: pl.DataFrame, settings: FuseSettings) -> pl.DataFrame:
    """The `stated` rows of each subject and property that has several values from several members.

    Only a strategy set for the property itself applies to IRIs: sources add types and relations, they rarely dispute.
    """
    named = list(_strategies_by_property(aliases, settings))
    value, member = pl.col("o"), pl.struct(MEMBER).hash()
    rows = (
        stated.lazy()
        .filter(terms.is_literal(value) | (pl.col("p").is_in(named) & terms.is_iri(value)))
        .select("s", "p", "o", "source", *MEMBER, member=member)
        .filter((pl.col("member").min() != pl.col("member").max()).over("s", "p"))
        .filter((value != value.first()).any().over("s", "p"))
        .drop("member")
        .unique()
    )
    return rows.collect()


def settle_conflicts(
    contested: pl.DataFrame,
    stated: pl.DataFrame,
    aliases: pl.DataFrame,
    modified: Mapping[str, str],
    settings: FuseSettings,
) -> pl.DataFrame:
    """CONFLICTS among the `contested` of the `stated` rows. `modified` gives the age of each source, in ISO 8601."""
    chosen = _strategies_by_property(aliases, settings)
    rows = _conflicting(contested).with_columns(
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
    canonical = dict(aliases.filter(pl.col("alias").is_in(list(named))).iter_rows()) if named else {}
    return {canonical.get(name, name): named[name] for name in sorted(named, key=lambda name: name not in canonical)}


def _conflicting(contested: pl.DataFrame) -> pl.DataFrame:
    """The rows of each subject, property and language for which no one `member` has all the values."""
    value = pl.col("o")
    rows = (
        contested.lazy()
        .with_columns(language=terms.language(value).fill_null(""))
        .with_columns(conflict=pl.struct(_PLACE).rank("dense"), member=pl.struct(MEMBER).rank("dense"))
        .with_columns(own=pl.len().over("conflict", "member"))
        .filter((pl.col("own").max() < value.n_unique()).over("conflict"))
    )
    return rows.collect()


def _with_modified(
    rows: pl.DataFrame, stated: pl.DataFrame, aliases: pl.DataFrame, modified: Mapping[str, str]
) -> pl.DataFrame:
    """The rows with when their member was last `modified`: as its source says, else when the source itself changed."""
    properties = pl.Series(_MODIFIED).replace(aliases["alias"], aliases["canonical"])
    said = (
        stated.filter(pl.col("p").is_in(properties.implode()))
        .group_by(MEMBER)
        .agg(modified=moment(terms.lexical(pl.col("o"))).max())
    )
    of_source = moment(pl.col("source").replace_strict(dict(modified), return_dtype=pl.String))
    return rows.join(said, on=MEMBER, how="left").with_columns(pl.col("modified").fill_null(of_source))
