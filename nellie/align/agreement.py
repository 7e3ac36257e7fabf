"""Measures how far the values of two properties agree on linked entities, beyond what chance would give."""

import polars as pl

from nellie import terms
from nellie.align.mapping import is_reserved
from nellie.similarity.documents import words
from nellie.tables import Source

_LINKS_READ = 3000
_VALUES_READ = 50
_CHARACTERS_READ = 200
_NEAR = 0.05
_KEY = ["link", "p", "p_right"]


def property_agreement(left: Source, right: Source, links: pl.DataFrame) -> pl.DataFrame:
    """Rows of (left, right, both, same, similar) from `links`, a sorted table of (left, right).

    `both` counts the links whose ends have the two properties. `same` is the share of those with a value in common,
    and `similar` their mean likeness in words or magnitude; from both, the level among unlinked entities is taken off.
    """
    sample = links.sort(pl.col("left").hash(), "right").head(_LINKS_READ).with_row_index("link")
    first = _values(left, sample.select("link", s="left"), links.unique("left", keep="first").select("right", o="left"))
    second = _values(right, sample.select("link", s="right"), links.clear().select("right", o="left"))
    found = _agreement(first, second)
    # Pairing each entity with the partner of the next one shows how often these properties agree by accident.
    shifted = second.with_columns((pl.col("link") + 1) % max(sample.height, 2))
    rates = found.join(_agreement(first, shifted), on=["p", "p_right"], how="left", suffix="_chance").fill_null(0)
    beyond_chance = (
        ((pl.col(rate) - pl.col(f"{rate}_chance")) / (1 - pl.col(f"{rate}_chance")).clip(0.2)).clip(0).round(6)
        for rate in ("same", "similar")
    )
    return rates.select(pl.col("p").alias("left"), pl.col("p_right").alias("right"), "both", *beyond_chance).sort(
        "left", "right"
    )


def _values(source: Source, entities: pl.DataFrame, partners: pl.DataFrame) -> pl.DataFrame:
    """Rows of (link, p, tokens, value, number); an object that is linked goes by its partner's IRI."""
    rows = source.triples.join(entities, on="s")
    rows = rows.filter(pl.col("p").is_in([p for p in rows["p"].unique() if not is_reserved(p)]))
    rows = rows.sort("link", "p", "o").filter(pl.int_range(pl.len()).over("link", "p") < _VALUES_READ)
    text = terms.lexical(pl.col("o")).str.head(_CHARACTERS_READ).str.strip_chars()
    number = pl.col("text").cast(pl.Float64, strict=False)
    # A date or a code is one token: two dates in one year are not a third alike.
    digits = pl.col("text").str.replace(r"T00:00:00\S*$", "").str.replace_all(r"\D", "")
    tokens = (
        pl.when(~terms.is_literal(pl.col("o")))
        .then(pl.concat_list(pl.coalesce("right", "o")))
        .when(number.is_finite() & (number != number.round()))
        .then(pl.concat_list(number.round_sig_figs(4).cast(pl.String)))
        .when(number.is_finite())
        .then(pl.concat_list(number.cast(pl.String).str.strip_suffix(".0")))
        .when(pl.col("text").str.contains(r"^[\d\s()+/.:TZ-]*\d[\d\s()+/.:TZ-]*$"))
        .then(pl.concat_list(digits))
        .otherwise(words(pl.col("text"), numbers=True))
    )
    return (
        rows.join(partners, on="o", how="left")
        .with_columns(text=pl.when(terms.is_literal(pl.col("o"))).then(text))
        .select("link", "p", tokens=tokens, number=pl.when(number.is_finite()).then(number))
        .filter(pl.col("tokens").list.len() > 0)
        .with_columns(value=pl.col("tokens").list.sort().list.join(" "))
    )


def _agreement(first: pl.DataFrame, second: pl.DataFrame) -> pl.DataFrame:
    sides = first.lazy(), second.lazy()
    own, other = (
        side.select("link", "p", "tokens").explode("tokens").unique().with_columns(size=pl.len().over("link", "p"))
        for side in sides
    )
    cosine = pl.len() / (pl.col("size").first() * pl.col("size_right").first()).sqrt()
    in_words = own.join(other, on=["link", "tokens"]).group_by(_KEY).agg(similar=cosine)
    own, other = (side.select("link", "p", "value").unique() for side in sides)
    equal = own.join(other, on=["link", "value"]).select(*_KEY, same=1.0)
    own, other = (side.group_by("link", "p").agg(pl.col("number").max()).drop_nulls() for side in sides)
    gap = (pl.col("number") - pl.col("number_right")).abs()
    near = own.join(other, on="link").filter(gap <= _NEAR * pl.col("number").abs()).select(*_KEY, similar=0.9)
    sums = (
        pl.concat([in_words, equal, near], how="diagonal")
        .group_by(_KEY)
        .agg(pl.col("same", "similar").max())
        .group_by("p", "p_right")
        .agg(pl.col("same", "similar").sum())
    )
    own, other = (side.select("link", "p").unique() for side in sides)
    both = own.join(other, on="link").group_by("p", "p_right").agg(both=pl.len())
    return sums.join(both, on=["p", "p_right"]).with_columns(pl.col("same", "similar") / pl.col("both")).collect()
