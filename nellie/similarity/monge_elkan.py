"""Monge-Elkan similarity: the mean, over the left text's words, of each one's best trigram match on the right."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from nellie.similarity.comparison import Comparison, Floats, Groups, Ints, ScoredPairs, blocks, member_pairs
from nellie.similarity.token_sets import JACCARD, Product, SetComparison, split_words, trigrams


class _Words:
    def __init__(self, texts: pl.Series) -> None:
        rows, found = split_words(texts)
        self.distinct = found.unique().sort()
        self.at_place = found.rank("dense").to_numpy().astype(np.int64) - 1
        self.places = Groups(rows, np.arange(len(rows)), len(texts))
        self.matrix = csr_array((np.ones(len(rows)), (rows, self.at_place)), shape=(len(texts), len(self.distinct)))


class MongeElkanComparison(Comparison):
    def __init__(self, left: pl.Series, right: pl.Series) -> None:
        self._left, self._right = _Words(left), _Words(right)
        self._words = SetComparison(trigrams, JACCARD, self._left.distinct, self._right.distinct)

    def scores(self, left: Ints, right: Ints) -> Floats:
        sizes = self._left.places.sizes[left]
        totals = np.zeros(len(left))
        for block in blocks(sizes):
            # One slot for each word of each pair's left text.
            first_slot = np.cumsum(sizes[block]) - sizes[block] - self._left.places.starts[left[block]]
            best = np.zeros(sizes[block].sum())
            for pair, ours, theirs in member_pairs(self._left.places, self._right.places, left[block], right[block]):
                similar = self._words.scores(self._left.at_place[ours], self._right.at_place[theirs])
                np.maximum.at(best, first_slot[pair] + ours, similar)
            totals[block] = np.bincount(np.repeat(np.arange(len(first_slot)), sizes[block]), best, len(first_slot))
        return totals / np.maximum(sizes, 1)

    def work(self, threshold: float) -> float:
        return self._words.work(threshold) + self._candidates(threshold).work

    def join(self, threshold: float) -> Iterator[ScoredPairs]:
        for left, right, _ in self._candidates(threshold):
            yield self.verified(left, right, threshold)

    def _candidates(self, threshold: float) -> Product:
        """A mean reaches the threshold only if one of its terms does."""
        shape = (len(self._left.distinct), len(self._right.distinct))
        similar = csr_array(shape)
        for ours, theirs, scores in self._words.join(threshold):
            similar += csr_array((scores, (ours, theirs)), shape=shape)
        return Product((self._left.matrix @ similar).sign(), self._right.matrix)
