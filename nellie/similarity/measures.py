"""The measures of link specifications by name. Values come as a table of texts, one column a dimension."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from nellie.similarity import token_sets
from nellie.similarity.comparison import Comparison, Floats, Mask
from nellie.similarity.edit_measures import JaroComparison, JaroWinklerComparison, LevenshteinComparison
from nellie.similarity.monge_elkan import MongeElkanComparison
from nellie.similarity.point_sets import PointSetComparison, PointSets
from nellie.similarity.soundex import SoundexComparison
from nellie.similarity.token_sets import SetComparison
from nellie.similarity.vector_space import VectorComparison

_TEXT: dict[str, Callable[[pl.Series, pl.Series], Comparison]] = {
    "exactmatch": partial(SetComparison, token_sets.whole, token_sets.JACCARD),
    "jaccard": partial(SetComparison, token_sets.words, token_sets.JACCARD),
    "cosine": partial(SetComparison, token_sets.words, token_sets.COSINE),
    "overlap": partial(SetComparison, token_sets.words, token_sets.OVERLAP),
    "trigrams": partial(SetComparison, token_sets.trigrams, token_sets.JACCARD),
    "qgrams": partial(SetComparison, token_sets.trigrams, token_sets.JACCARD),
    "soundex": SoundexComparison,
    "levenshtein": LevenshteinComparison,
    "jaro": JaroComparison,
    "jarowinkler": JaroWinklerComparison,
    "mongeelkan": MongeElkanComparison,
}
_NORMS = {"manhattan": 1, "euclidean": 2}
# The square of a larger number overflows.
_LARGEST_NUMBER = 1e150


def readable(measure: str, values: pl.DataFrame) -> Mask:
    """Which values the measure can compare: any text, numbers, or places on the globe."""
    if measure in _TEXT or values.is_empty():
        return np.ones(len(values), np.bool_)
    if measure in _NORMS:
        return np.asarray((np.abs(_numbers(values)) < _LARGEST_NUMBER).all(axis=1))
    return _point_sets(values).filled


def compare(measure: str, left: pl.DataFrame, right: pl.DataFrame) -> Comparison:
    """Bind a measure to two lists of readable values, neither of them empty."""
    if measure in _TEXT:
        return _TEXT[measure](left.to_series(), right.to_series())
    if measure in _NORMS:
        return VectorComparison(_NORMS[measure], _numbers(left), _numbers(right))
    return PointSetComparison(measure.removeprefix("geo_"), _point_sets(left), _point_sets(right))


def _numbers(values: pl.DataFrame) -> Floats:
    return values.select(pl.all().str.strip_chars().cast(pl.Float64, strict=False)).to_numpy()


def _point_sets(values: pl.DataFrame) -> PointSets:
    if values.width == 1:
        return PointSets.from_wkt(values.to_series())
    latitudes, longitudes = _numbers(values).T
    return PointSets.from_degrees(latitudes, longitudes, np.arange(len(values)), len(values))
