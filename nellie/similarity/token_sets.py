"""Measures on sets of tokens (words, trigrams), joined by prefix filtering."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from nellie.similarity.comparison import (
    Comparison,
    Floats,
    Ints,
    Pairs,
    ScoredPairs,
    blocks,
    loosened,
    reaches,
)

# Texts to the row and the code of each of their tokens.
Tokeniser = Callable[[pl.Series], Pairs]

# With prefixes that are two tokens longer, partners meet three times in them, which few other pairs do.
_MEETINGS = 3


def whole(texts: pl.Series) -> Pairs:
    return np.arange(len(texts)), texts.rank("dense").to_numpy().astype(np.int64)


def split_words(texts: pl.Series) -> tuple[Ints, pl.Series]:
    found = texts.str.extract_all(r"\S+")
    return np.repeat(np.arange(len(texts)), found.list.len().to_numpy()), found.explode().drop_nulls()


def words(texts: pl.Series) -> Pairs:
    rows, found = split_words(texts)
    return rows, whole(found)[1]


def characters(texts: pl.Series) -> Pairs:
    codes = np.frombuffer("".join(texts.to_list()).encode("utf-32-le"), dtype=np.uint32).astype(np.int64)
    return np.repeat(np.arange(len(texts)), texts.str.len_chars().to_numpy()), codes


def trigrams(texts: pl.Series) -> Pairs:
    rows, codes = characters("  " + texts + "  ")
    within_one_text = rows[:-2] == rows[2:]
    return rows[:-2][within_one_text], (codes[:-2] << 42 | codes[1:-1] << 21 | codes[2:])[within_one_text]


class TokenIndex:
    """The token sets of two lists of texts, as matrices whose columns run from rare tokens to common ones."""

    def __init__(self, tokeniser: Tokeniser, left: pl.Series, right: pl.Series) -> None:
        rows, codes = tokeniser(pl.concat([left, right]))
        columns = pl.Series(codes).rank("dense").to_numpy().astype(np.int64) - 1
        shape = (len(left) + len(right), columns.max(initial=0) + 1)
        matrix = csr_array((np.ones(len(rows), np.int32), (rows, columns)), shape=shape)
        matrix.data[:] = 1
        meetings = matrix[: len(left)].sum(axis=0) * matrix[len(left) :].sum(axis=0)
        matrix = matrix[:, np.argsort(meetings, kind="stable")]
        matrix.sort_indices()
        self.left, self.right = matrix[: len(left)], matrix[len(left) :]
        self.left_sizes, self.right_sizes = np.diff(self.left.indptr), np.diff(self.right.indptr)

    def shared(self, left: Ints, right: Ints) -> Floats:
        counts = np.zeros(len(left))
        for block in blocks(self.left_sizes[left] + self.right_sizes[right], 4_000_000):
            counts[block] = self.left[left[block]].multiply(self.right[right[block]]).sum(axis=1)
        return counts

    def prefixes(self, left_needs: Floats, right_needs: Floats) -> "Product":
        """Sets that share n tokens share one outside the n - 1 most common of each. A need is a set's least n."""
        return Product(_prefix(self.left, left_needs), _prefix(self.right, right_needs))


def _prefix(matrix: csr_array, needs: Floats) -> csr_array:
    needed = np.ceil(needs - 1e-6)
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    kept = matrix.indptr[rows + 1] - np.arange(matrix.nnz) >= needed[rows]
    # Sets that need share nothing all meet in one extra column.
    free = np.flatnonzero(needed <= 0)
    cells = (np.append(rows[kept], free), np.append(matrix.indices[kept], np.full(len(free), matrix.shape[1])))
    return csr_array((np.ones(len(cells[0]), np.int32), cells), shape=(matrix.shape[0], matrix.shape[1] + 1))


class Product:
    """The pairs of rows that have a column in common, and how many."""

    def __init__(self, left: csr_array, right: csr_array) -> None:
        self._left, self._right = left, right
        self._row_work = left @ right.sum(axis=0).astype(np.float64)
        self.work = float(self._row_work.sum())

    def __iter__(self) -> Iterator[ScoredPairs]:
        transposed = self._right.T.tocsr()
        for block in blocks(np.minimum(self._row_work, self._right.shape[0])):
            found = (self._left[block] @ transposed).tocoo()
            yield found.row.astype(np.int64) + block.start, found.col.astype(np.int64), found.data.astype(np.float64)


@dataclass(frozen=True)
class Coefficient:
    # From the number of shared tokens and the two sizes.
    score: Callable[[Floats, Ints, Ints], Floats]
    # The least share of its tokens that a set has in common with any partner, from the threshold.
    least_share: Callable[[float], float]


JACCARD = Coefficient(lambda shared, a, b: shared / (a + b - shared), lambda threshold: threshold)
COSINE = Coefficient(lambda shared, a, b: shared / np.sqrt(1.0 * a * b), lambda threshold: threshold**2)
OVERLAP = Coefficient(lambda shared, a, b: shared / np.minimum(a, b), lambda _: 0)


class SetComparison(Comparison):
    def __init__(self, tokeniser: Tokeniser, coefficient: Coefficient, left: pl.Series, right: pl.Series) -> None:
        self._index = TokenIndex(tokeniser, left, right)
        self._coefficient = coefficient

    def scores(self, left: Ints, right: Ints) -> Floats:
        return self._scores(left, right, self._index.shared(left, right))

    def work(self, threshold: float) -> float:
        return self._cheaper_product(threshold).work

    def join(self, threshold: float) -> Iterator[ScoredPairs]:
        product = self._cheaper_product(threshold)
        for left, right, shared in product:
            if product is self._all_tokens:
                scores = self._scores(left, right, shared)
                kept = reaches(scores, threshold)
                yield left[kept], right[kept], scores[kept]
            else:
                left_needs, right_needs = self._needs(threshold)
                enough = shared >= np.minimum(np.maximum(left_needs[left], right_needs[right]) - 1e-6, _MEETINGS)
                left, right = left[enough], right[enough]
                smaller = np.minimum(self._index.left_sizes[left], self._index.right_sizes[right])
                fitting = reaches(self._scores(left, right, smaller.astype(np.float64)), threshold)
                yield self.verified(left[fitting], right[fitting], threshold)

    @cached_property
    def _all_tokens(self) -> Product:
        return Product(self._index.left, self._index.right)

    def _needs(self, threshold: float) -> list[Floats]:
        share = self._coefficient.least_share(loosened(threshold))
        return [share * sizes.astype(np.float64) for sizes in (self._index.left_sizes, self._index.right_sizes)]

    def _cheaper_product(self, threshold: float) -> Product:
        """Prefixes find fewer pairs, but some must then be counted out, which the product of all tokens has done."""
        prefixes = self._index.prefixes(*(np.maximum(needs - (_MEETINGS - 1), 1) for needs in self._needs(threshold)))
        return prefixes if 4 * prefixes.work < self._all_tokens.work else self._all_tokens

    def _scores(self, left: Ints, right: Ints, shared: Floats) -> Floats:
        sizes = np.maximum(self._index.left_sizes[left], 1), np.maximum(self._index.right_sizes[right], 1)
        return self._coefficient.score(shared, *sizes)
