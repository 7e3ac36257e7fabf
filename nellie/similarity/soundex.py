"""Soundex similarity as in LIMES: the share of the six places of two codes that agree."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from nellie.similarity.comparison import Comparison, Floats, Groups, Ints, Pairs, ScoredPairs, member_pairs
from nellie.similarity.token_sets import Coefficient, SetComparison, characters

_LENGTH = 6
_DIGITS = {
    letter: str(digit)
    for digit, letters in enumerate(("BFPV", "CGJKQSXZ", "DT", "L", "MN", "R"), start=1)
    for letter in letters
}
_SOUNDED = re.compile(r"([^AEIOUYHW])(?:[HW]?\1)?", re.DOTALL)
_AGREEMENT = Coefficient(lambda shared, size, _: shared / size, lambda threshold: threshold)


def soundex_code(text: str) -> str:
    """Unlike the census code, it starts at the first consonant, and only a doubled letter counts once."""
    first, *rest = _SOUNDED.findall(text.upper()) or [""]
    code: str = first + "".join(_DIGITS.get(letter, "") for letter in rest)
    return code[:_LENGTH].ljust(_LENGTH, "0")


def _places(codes: pl.Series) -> Pairs:
    rows, letters = characters(codes)
    return rows, letters * _LENGTH + np.arange(len(letters)) % _LENGTH


class _Coded:
    def __init__(self, texts: pl.Series) -> None:
        codes = pl.Series([soundex_code(text) for text in texts], dtype=pl.String)
        self.distinct = codes.unique().sort()
        self.of_text = codes.rank("dense").to_numpy().astype(np.int64) - 1
        self.texts = Groups(self.of_text, np.arange(len(texts)), len(self.distinct))


class SoundexComparison(Comparison):
    """Many texts sound alike, so the join is over their distinct codes."""

    def __init__(self, left: pl.Series, right: pl.Series) -> None:
        self._left, self._right = _Coded(left), _Coded(right)
        self._codes = SetComparison(_places, _AGREEMENT, self._left.distinct, self._right.distinct)

    def scores(self, left: Ints, right: Ints) -> Floats:
        return self._codes.scores(self._left.of_text[left], self._right.of_text[right])

    def work(self, threshold: float) -> float:
        return self._codes.work(threshold)

    def join(self, threshold: float) -> Iterator[ScoredPairs]:
        for ours, theirs, scores in self._codes.join(threshold):
            for pair, left, right in member_pairs(self._left.texts, self._right.texts, ours, theirs):
                yield left, right, scores[pair]
