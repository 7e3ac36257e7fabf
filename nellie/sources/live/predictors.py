"""Predicts how often each entity changes."""

from collections.abc import Callable

import polars as pl

from nellie.errors import SourceError
from nellie.sources.live.visits import rate_estimate
from nellie.system.extras import how_to_install

# Given the past visits and the upcoming ones, the updates a day of each upcoming visit's entity.
Predictor = Callable[[pl.DataFrame, pl.DataFrame], pl.Series]


def predictor(name: str) -> Predictor:
    if name == "rate":
        return rate_estimate
    try:
        from nellie.sources.live.lstm import lstm_forest
    except ImportError as error:
        raise SourceError(f'predictor = "lstm" needs the predict extra: {how_to_install("predict")}') from error
    return lstm_forest
