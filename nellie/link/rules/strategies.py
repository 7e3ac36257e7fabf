"""Ways to thin out links where an entity has several partners. They work on MATCHES."""

from collections.abc import Iterable

import polars as pl

from nellie.link.rules.settings import Strategy
from nellie.similarity.comparison import TOLERANCE


def _best_for(side: str) -> pl.Expr:
    return pl.col("score") >= pl.col("score").max().over(side) - TOLERANCE


_KEPT = {
    "max-confidence": _best_for("left") & _best_for("right"),
    "best-for-left": _best_for("left"),
    "best-for-right": _best_for("right"),
    "one-to-one": pl.col("left").is_unique() & pl.col("right").is_unique(),
}


def thinned(matches: pl.DataFrame, strategies: Iterable[Strategy]) -> pl.DataFrame:
    for strategy in strategies:
        matches = matches.filter(_KEPT[strategy])
    return matches
