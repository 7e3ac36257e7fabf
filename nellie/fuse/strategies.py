"""The conflict strategies.

Each takes the rows of many conflicts (`conflict`, `o`, the `member` by its place in order, when that was `modified`)
and gives the `conflict` and `o` of the values that stay. A conflict that it leaves out keeps all its values.
"""

from collections.abc import Callable

import polars as pl

from nellie.fuse import values
from nellie.fuse.settings import FuseSettings, Strategy
from nellie.rdf import terms

_MEMBER = pl.col("member")


def _prefer_source(rows: pl.DataFrame, _settings: FuseSettings) -> pl.DataFrame:
    return rows.filter(_MEMBER.eq(_MEMBER.min().over("conflict")))


def _prefer_target(rows: pl.DataFrame, _settings: FuseSettings) -> pl.DataFrame:
    return rows.filter(_MEMBER.eq(_MEMBER.max().over("conflict")))


def _vote(rows: pl.DataFrame, settings: FuseSettings) -> pl.DataFrame:
    counted = rows.with_columns(votes=_MEMBER.n_unique().over("conflict", "o"))
    return _prefer_source(counted.filter(pl.col("votes") == pl.col("votes").max().over("conflict")), settings)


def _newest(rows: pl.DataFrame, settings: FuseSettings) -> pl.DataFrame:
    return _prefer_source(rows.filter(pl.col("modified") == pl.col("modified").max().over("conflict")), settings)


def _comparable(rows: pl.DataFrame, *families: str) -> pl.DataFrame:
    """The conflicts whose values are all of one of these families, in the order of their members."""
    family = pl.col("family")
    typed = values.with_values(rows).filter(family.n_unique().over("conflict") == 1, family.is_in(families))
    return typed.sort("member", "o")


def _extreme(rows: pl.DataFrame, largest: bool) -> pl.DataFrame:
    typed = _comparable(rows, values.NUMBER, values.DATE, values.BOOLEAN, values.STRING)
    # Integers past 2^53 can be equal as floats.
    exact = pl.when(pl.col("family") == values.NUMBER).then(pl.col("text").cast(pl.Int128, strict=False))
    ordered = typed.sort("size", exact, descending=largest, nulls_last=True, maintain_order=True)
    return ordered.unique("conflict", keep="first", maintain_order=True)


def _maximum(rows: pl.DataFrame, _settings: FuseSettings) -> pl.DataFrame:
    return _extreme(rows, largest=True)


def _minimum(rows: pl.DataFrame, _settings: FuseSettings) -> pl.DataFrame:
    return _extreme(rows, largest=False)


def _conjunction(rows: pl.DataFrame) -> pl.DataFrame:
    return _extreme(_comparable(rows, values.BOOLEAN), largest=False).select("conflict", "o")


def _average(rows: pl.DataFrame, _settings: FuseSettings) -> pl.DataFrame:
    means = (
        _comparable(rows, values.NUMBER, values.DATE)
        .group_by("conflict", "family")
        .agg(pl.col("size").mean(), pl.col("datatype").unique(), zoned=values.has_zone(pl.col("text")).all())
    )
    mean, datatypes = pl.col("size"), pl.col("datatype")
    numbers = means.filter(family=values.NUMBER).select("conflict", o=values.number_term(mean, datatypes))
    dates = means.filter(family=values.DATE).select("conflict", o=values.date_term(mean, datatypes, pl.col("zoned")))
    return pl.concat([numbers, dates, _conjunction(rows)])


def _union(rows: pl.DataFrame, settings: FuseSettings) -> pl.DataFrame:
    texts = pl.col("text").unique(maintain_order=True).str.join(settings.union_separator)
    joined = _comparable(rows, values.STRING).group_by("conflict", "language").agg(texts)
    tag = pl.when(pl.col("language") != "").then("@" + pl.col("language")).otherwise(pl.lit(""))
    return pl.concat([joined.select("conflict", o=terms.literal(pl.col("text")) + tag), _conjunction(rows)])


STRATEGIES: dict[Strategy, Callable[[pl.DataFrame, FuseSettings], pl.DataFrame]] = {
    "prefer-source": _prefer_source,
    "prefer-target": _prefer_target,
    "maximum": _maximum,
    "minimum": _minimum,
    "average": _average,
    "union": _union,
    "vote": _vote,
    "newest": _newest,
}
