"""The search index after changes. The vectors that were first built stay as they are, so a change costs little."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix, hstack, vstack

from nellie.link.automatic.describe.encoded import Records
from nellie.link.automatic.search.index import Index, build_index
from nellie.link.automatic.search.nearest import MOST_SHELVES, best_pairs, effort_among, shelves
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Floats, Ints
from nellie.similarity.tokens import TRIGRAMS


@dataclass(frozen=True)
class PatchedIndex:
    """Each entity's `row` is among the `first` index's vectors, or beyond them among the `later` ones.

    Those have further columns, for the `new_words`.
    """

    first: Index
    later: csr_matrix
    new_words: Ints
    row: Ints

    @classmethod
    def of(cls, first: Index) -> "PatchedIndex":
        return cls(first, first.vectors[:0], first.hashes[:0].copy(), np.arange(first.vectors.shape[0]))

    def after(self, records: Records, before: Ints, dirty: Flags) -> "PatchedIndex":
        """With fresh vectors for the dirty entities, whose `records` these are. The others were at `before`."""
        first, fresh = self.first, build_index(records, self.first.weights, self.first)
        words = np.searchsorted(first.hashes, fresh.hashes)
        is_new = np.searchsorted(first.hashes, fresh.hashes, "right") == words
        added = pl.Series(np.concatenate([self.new_words, fresh.hashes[is_new]])).unique(maintain_order=True).to_numpy()
        order = np.argsort(added)
        words[is_new] = len(first.hashes) + order[np.searchsorted(added, fresh.hashes[is_new], sorter=order)]
        columns, width = np.concatenate([np.arange(TRIGRAMS), TRIGRAMS + words]), first.vectors.shape[1] + len(added)
        new = fresh.vectors
        moved = csr_matrix((new.data, columns[new.indices], new.indptr), (new.shape[0], width)).sorted_indices()
        row = self.row[before]
        row[dirty] = first.vectors.shape[0] + self.later.shape[0] + np.arange(new.shape[0])
        return replace(self, later=vstack([_widened(self.later, width), moved], "csr"), new_words=added, row=row)

    def similarity(self, i: Ints, j: Ints) -> Floats:
        if not self.later.shape[0]:
            return self.first.similarity(self.row[i], self.row[j])
        entities = sparse.distinct(i, j)
        vectors = self._vectors(entities)
        return sparse.paired_products(vectors, vectors, np.searchsorted(entities, i), np.searchsorted(entities, j))

    def nearest_pairs(self, source: Ints, linked: Flags, asking: Flags, most: int) -> Ints:
        """As the function of that name. It reads only the postings of the features that the asking entities have."""
        effort = effort_among(len(source))
        found: list[Ints] = [np.zeros(0, np.int64)]
        entity = np.full(self.first.vectors.shape[0] + self.later.shape[0], -1)
        entity[self.row] = np.arange(len(self.row))
        for queries, stands_here, count in shelves(source, linked, np.flatnonzero(asking), most):
            vectors = self._vectors(queries)
            features, postings = self._postings(sparse.distinct(vectors.indices), 2 * effort * MOST_SHELVES)
            holders = entity[postings.indices]
            is_target = (holders >= 0) & stands_here[source[holders]]
            starts = np.concatenate([[0], np.cumsum(is_target)])[postings.indptr]
            targets, columns = np.unique(holders[is_target], return_inverse=True)
            if len(targets):
                postings = csr_matrix((postings.data[is_target], columns, starts), (len(features), len(targets)))
                rows, at, _ = sparse.top_matches(vectors[:, features], postings, 2 * count + 1, effort)
                found.append(best_pairs(queries[rows], targets[at], self.similarity, count, source, linked))
        return sparse.distinct(*found)

    def _vectors(self, entities: Ints) -> csr_matrix:
        rows, height = self.row[entities], self.first.vectors.shape[0]
        is_later = rows >= height
        parts = [
            _widened(self.first.vectors[rows[~is_later]], self.later.shape[1]),
            self.later[rows[is_later] - height],
        ]
        return vstack(parts, "csr")[np.argsort(np.argsort(is_later, kind="stable"))]

    def _postings(self, features: Ints, most: int) -> tuple[Ints, csr_matrix]:
        """The features that no more than so many entities had at first, and for each the rows that have it."""
        postings = self.first.postings
        known = features[features < postings.shape[0]]
        known = known[postings.indptr[known + 1] - postings.indptr[known] <= most]
        features = np.concatenate([known, features[features >= postings.shape[0]]])
        earlier = postings[known]
        earlier.resize(len(features), postings.shape[1])
        return features, hstack([earlier, self.later[:, features].T.tocsr()], "csr")


def _widened(vectors: csr_matrix, width: int) -> csr_matrix:
    return csr_matrix((vectors.data, vectors.indices, vectors.indptr), (vectors.shape[0], width))
