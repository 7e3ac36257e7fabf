"""Levenshtein, Jaro and Jaro-Winkler similarity. A join filters by an index or by length, whichever leaves less."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from rapidfuzz.distance import Jaro, Levenshtein
from rapidfuzz.process import cdist, cpdist
from scipy.sparse import csr_array

from nellie.similarity.comparison import Comparison, Floats, Ints, Pairs, ScoredPairs, blocks, loosened, reaches
from nellie.similarity.token_sets import Product, TokenIndex, characters

# RapidFuzz scores a whole matrix about this many times faster per pair than a list of pairs.
_MATRIX_SPEEDUP = 10
_MOST_INDEXED_EDITS = 4


class _EditComparison(Comparison):
    def __init__(self, scorer: Callable[..., Any], left: pl.Series, right: pl.Series) -> None:
        self._scorer = scorer
        self._texts = left, right
        self._left, self._right = left.to_numpy(), right.to_numpy()
        self._left_lengths, self._right_lengths = (
            texts.str.len_chars().to_numpy().astype(np.int64) for texts in self._texts
        )

    @abstractmethod
    def _filter(self, threshold: float) -> Product | None:
        """Candidates that include every pair that reaches the threshold, if there is an index for it."""

    @abstractmethod
    def _partner_lengths(self, length: int, threshold: float) -> tuple[float, float]: ...

    def _similarity(self, raw: Floats, left: Ints, right: Ints) -> Floats:
        return raw

    def scores(self, left: Ints, right: Ints) -> Floats:
        raw = cpdist(self._left[left], self._right[right], scorer=self._scorer, dtype=np.float64)
        return self._similarity(raw, left, right)

    def work(self, threshold: float) -> float:
        candidates = self._filter(loosened(threshold))
        return min(candidates.work if candidates else np.inf, self._band_work(threshold))

    def join(self, threshold: float) -> Iterator[ScoredPairs]:
        candidates = self._filter(loosened(threshold))
        if candidates and candidates.work < self._band_work(threshold):
            yield from (self.verified(left, right, threshold) for left, right, _ in candidates)
            return
        for left, right in self._bands(threshold):
            for block in blocks(np.full(len(left), len(right))):
                raw = cdist(self._left[left[block]], self._right[right], scorer=self._scorer, dtype=np.float64)
                scores = self._similarity(raw, left[block, None], right)
                rows, columns = np.nonzero(reaches(scores, threshold))
                yield left[block][rows], right[columns], scores[rows, columns]

    def _band_work(self, threshold: float) -> float:
        return sum(len(left) * len(right) for left, right in self._bands(threshold)) / _MATRIX_SPEEDUP

    def _bands(self, threshold: float) -> Iterator[Pairs]:
        """The left texts of each length, with the right texts whose length lets them reach the threshold."""
        for length in np.unique(self._left_lengths).tolist():
            shortest, longest = self._partner_lengths(length, loosened(threshold))
            fitting = (self._right_lengths >= shortest) & (self._right_lengths <= longest)
            yield np.flatnonzero(self._left_lengths == length), np.flatnonzero(fitting)


class LevenshteinComparison(_EditComparison):
    """1 / (1 + edits)."""

    def __init__(self, left: pl.Series, right: pl.Series) -> None:
        super().__init__(Levenshtein.distance, left, right)

    def _similarity(self, raw: Floats, left: Ints, right: Ints) -> Floats:
        return 1 / (1 + raw)

    def _filter(self, threshold: float) -> Product | None:
        """Pass-Join (Li et al.): cut into one piece more than there are edits, a text keeps some piece whole."""
        edits = int(1 / threshold - 1)
        if edits > _MOST_INDEXED_EDITS:
            return None
        pieces = range(edits + 1)
        # Some whole piece has no more edits before it, or after it, than pieces.
        places = [
            (piece, growth, shift)
            for piece in pieces
            for growth in range(-edits, edits + 1)
            for shift in range(-piece, piece + 1)
            if abs(growth - shift) <= edits - piece
        ]
        ours = _pieces(self._texts[0], edits + 1, [(piece, 0, 0) for piece in pieces])
        theirs = _pieces(self._texts[1], edits + 1, places)
        keys = ours.select(pl.col("key").unique()).with_row_index("column")
        cells = (side.join(keys, on="key").select("row", "column").to_numpy().T for side in (ours, theirs))
        left, right = (
            csr_array((np.ones(len(rows), np.int32), (rows, columns)), shape=(len(texts), len(keys)))
            for (rows, columns), texts in zip(cells, self._texts, strict=True)
        )
        return Product(left, right)

    def _partner_lengths(self, length: int, threshold: float) -> tuple[float, float]:
        edits = 1 / threshold - 1
        return length - edits, length + edits


def _pieces(texts: pl.Series, count: int, places: list[tuple[int, int, int]]) -> pl.DataFrame:
    """For each place, what stands where a text that is `growth` shorter has that piece, moved by `shift`."""
    table = texts.to_frame("text").lazy().with_row_index("row")
    found = []
    for piece, growth, shift in places:
        length = pl.col("text").str.len_chars().cast(pl.Int64) - growth
        start, stop = (length * cut // count + shift for cut in (piece, piece + 1))
        key = pl.struct(text=pl.col("text").str.slice(start, stop - start), place=length * count + piece).hash()
        found.append(table.filter(length >= 0, start >= 0).select("row", key=key))
    return pl.concat(found).collect()


class JaroComparison(_EditComparison):
    _most_bonus = 0.0

    def __init__(self, left: pl.Series, right: pl.Series) -> None:
        super().__init__(Jaro.similarity, left, right)

    @cached_property
    def _index(self) -> TokenIndex:
        return TokenIndex(_numbered_characters, *self._texts)

    def _least_share(self, threshold: float) -> float:
        """With m matching characters, Jaro similarity is at most (m / length + 2) / 3, for either length."""
        return 3 * (threshold - self._most_bonus) / (1 - self._most_bonus) - 2

    def _filter(self, threshold: float) -> Product:
        share = self._least_share(threshold)
        return self._index.prefixes(share * self._left_lengths, share * self._right_lengths)

    def _partner_lengths(self, length: int, threshold: float) -> tuple[float, float]:
        share = self._least_share(threshold)
        return (length * share, length / share) if share > 0 else (0, np.inf)


class JaroWinklerComparison(JaroComparison):
    """Above 0.7, each of the first four characters that agree makes up a tenth of the rest. A digit ends the run."""

    _most_bonus = 0.4

    def __init__(self, left: pl.Series, right: pl.Series) -> None:
        # In LIMES this measure alone disregards case and space at the ends.
        super().__init__(*(texts.str.strip_chars().str.to_uppercase() for texts in (left, right)))

    @cached_property
    def _beginnings(self) -> list[Ints]:
        heads = (texts.str.extract(r"^([^0-9]{0,4})").str.pad_end(4, "0") for texts in self._texts)
        return [characters(head)[1].reshape(-1, 4) for head in heads]

    def _similarity(self, raw: Floats, left: Ints, right: Ints) -> Floats:
        close = np.nonzero(raw > 0.7)
        ours = self._beginnings[0][np.broadcast_to(left, raw.shape)[close]]
        theirs = self._beginnings[1][np.broadcast_to(right, raw.shape)[close]]
        agreeing = np.cumprod((ours == theirs) & (ours != ord("0")), axis=1).sum(axis=1)
        raw[close] += agreeing / 10 * (1 - raw[close])
        return raw


def _numbered_characters(texts: pl.Series) -> Pairs:
    """The first "a", the second "a" and so on, which makes a set of a text's characters."""
    rows, codes = characters(texts)
    numbers = pl.DataFrame({"row": rows, "code": codes}).select(pl.int_range(pl.len()).over("row", "code"))
    return rows, numbers.to_series().to_numpy() << 21 | codes
