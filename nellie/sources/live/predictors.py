"""Predicts how often each entity changes."""

from collections.abc import Callable

import polars as pl

from nellie.errors import SourceError
from nellie.sources.live.visits import EXPOSURE

# Given the past visits and the upcoming ones, the updates a day of each upcoming visit's entity.
Predictor = Callable[[pl.DataFrame, pl.DataFrame], pl.Series]


def predictor(name: str) -> Predictor:
    if name == "rate":
        return rate_estimate
    try:
        from nellie.sources.live.lstm import lstm_forest
    except ImportError as error:
        raise SourceError(
            'predictor = "lstm" needs PyTorch. Install it with: pip install "nellie-kg[predict]"'
        ) from error
    return lstm_forest


def rate_estimate(visits: pl.DataFrame, upcoming: pl.DataFrame) -> pl.Series:
    """Changes over time observed, as if every entity had also shown one change at the source's average rate."""
    counts = {"changes": pl.col("changed").sum(), "observed": EXPOSURE.sum()}
    changes, observed = visits.select(**counts).row(0)
    usual_wait = (observed + 1) / (changes + 1)
    own = upcoming.join(visits.group_by("entity").agg(**counts), on="entity", how="left", maintain_order="left")
    return own.select((pl.col("changes").fill_null(0) + 1) / (pl.col("observed").fill_null(0) + usual_wait)).to_series()
