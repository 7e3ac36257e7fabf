"""Joins and row-wise measures on sparse matrices whose rows are things and whose columns are their features."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from sparse_dot_topn import sp_matmul_topn

from nellie.tasks.runner import in_threads
from nellie.tasks.spill import concatenated, spilled

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_ENTRIES_AT_ONCE = 500_000
_FREQUENCY_BANDS = 24


def matrix_of(rows: Ints, columns: Ints, shape: tuple[int, int], values: Floats | None = None) -> csr_matrix:
    """Repeated cells add up. Without values, a cell is 1 however often it is named."""
    data = np.ones(len(rows), np.float32) if values is None else values.astype(np.float32)
    matrix = csr_matrix((data, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
    if values is None:
        matrix.data[:] = 1
    return matrix


def rescaled(matrix: csr_matrix, data: Floats) -> csr_matrix:
    """The same cells with other values."""
    return csr_matrix((data.astype(np.float32, copy=False), matrix.indices, matrix.indptr), shape=matrix.shape)


def stacked(blocks: Iterable[csr_matrix]) -> csr_matrix:
    """The blocks one below the other. Under a memory budget, only one is in memory at a time."""
    kept = list(map(spilled, blocks))
    if len(kept) == 1:
        return kept[0]
    starts = np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block in kept)]))
    data, indices = (concatenated([getattr(block, name) for block in kept]) for name in ("data", "indices"))
    return spilled(csr_matrix((data, indices, starts), shape=(len(starts) - 1, kept[0].shape[1])))


def distinct(*parts: Ints) -> Ints:
    """Sorted and without repeats. NumPy's own `unique` hashes, which is many times slower on large arrays."""
    ordered = np.sort(np.concatenate(parts))
    return np.delete(ordered, np.flatnonzero(ordered[1:] == ordered[:-1]))


def unions(members: csr_matrix, features: csr_matrix) -> csr_matrix:
    """For each row of `members`, the features that any of its members has, as ones in sorted columns."""
    rows = features[members.indices]
    merged = csr_matrix((rows.data, rows.indices, rows.indptr[members.indptr]), (members.shape[0], features.shape[1]))
    merged.sum_duplicates()
    merged.data[:] = 1
    return merged


def row_sums(matrix: csr_matrix) -> Floats:
    sums: Floats = matrix @ np.ones(matrix.shape[1], np.float32)
    return sums


def unit_rows(matrix: csr_matrix) -> csr_matrix:
    lengths = np.sqrt(row_sums(rescaled(matrix, matrix.data**2)))
    return rescaled(matrix, matrix.data / np.repeat(np.maximum(lengths, 1e-9), np.diff(matrix.indptr)))


def paired_products(left: csr_matrix, right: csr_matrix, i: Ints, j: Ints, weights: Floats | None = None) -> Floats:
    """The dot product of left[i] and right[j] for each pair; one for each column of `weights`, if given."""
    weights = np.ones(left.shape[1], np.float32) if weights is None else weights
    products = np.zeros((len(i), *weights.shape[1:]), np.float32)
    entries = np.cumsum(np.diff(left.indptr)[i].astype(np.int64) + np.diff(right.indptr)[j])
    bounds = [0, *(np.flatnonzero(np.diff(entries // _ENTRIES_AT_ONCE)) + 1), len(i)]

    def multiply(part: slice) -> None:
        products[part] = left[i[part]].multiply(right[j[part]]) @ weights

    in_threads(multiply, [slice(start, end) for start, end in pairwise(bounds) if start < end])
    return products


def paired_cells(matrix: csr_matrix, i: Ints, j: Ints, most: int) -> tuple[Ints, Ints, Ints]:
    """Each column of row i with each of row j: (pair, column, column). A row with more than `most` counts as empty."""
    counts = np.diff(matrix.indptr)
    counts[counts > most] = 0
    tries = counts[i] * counts[j]
    pair = np.repeat(np.arange(len(i)), tries)
    ours, theirs = np.divmod(np.arange(len(pair)) - (np.cumsum(tries) - tries)[pair], counts[j[pair]])
    return pair, matrix.indices[matrix.indptr[i[pair]] + ours], matrix.indices[matrix.indptr[j[pair]] + theirs]


def top_matches(queries: csr_matrix, postings: csr_matrix, count: int, effort: int) -> tuple[Ints, Ints, Floats]:
    """For each query, the `count` targets with the highest dot product: (query, target, product).

    `postings` has a row for each feature and a column for each target.
    A query uses only its rarest features, as many as lead to about `effort` targets in all. That keeps the cost
    linear whatever the data, and makes the product a lower bound.
    """
    rarest = _rarest(queries, postings.indptr, effort)
    found = sp_matmul_topn(rarest, postings, count, threshold=1e-6).tocoo()
    return found.row, found.col, found.data


def _rarest(queries: csr_matrix, starts: Ints, effort: int) -> csr_matrix:
    kept = queries.copy()
    frequencies = starts[kept.indices + 1] - starts[kept.indices]
    usable = (frequencies > 0) & (frequencies <= 2 * effort) & (kept.data != 0)
    kept.data[~usable] = 0
    kept.eliminate_zeros()
    size, frequencies = kept.shape[0], frequencies[usable]
    bands = np.minimum(np.log2(frequencies), _FREQUENCY_BANDS - 1).astype(np.int32)
    rows = np.repeat(np.arange(size), np.diff(kept.indptr))
    cells = rows * _FREQUENCY_BANDS + bands
    costs = np.bincount(cells, frequencies, size * _FREQUENCY_BANDS).reshape(size, _FREQUENCY_BANDS)
    spent = costs.cumsum(axis=1)
    affordable = (spent <= effort) | (spent == costs)
    kept.data[~affordable.ravel()[cells]] = 0
    kept.eliminate_zeros()
    return kept


def ranks(groups: Ints, scores: Floats) -> Ints:
    """The place of each score within its group, 0 for the highest. Ties go to the earlier one."""
    order = (
        pl.DataFrame({"group": groups, "score": -scores})
        .with_row_index()
        .sort("group", "score", "index")["index"]
        .to_numpy()
    )
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order)) - np.repeat(starts, np.diff(starts, append=len(order)))
    return places


def best_of_others(groups: Ints, scores: Floats) -> Floats:
    """For each score, the highest other score in its group, or 0."""
    size = int(groups.max(initial=0)) + 1
    best, second = np.zeros(size, scores.dtype), np.zeros(size, scores.dtype)
    np.maximum.at(best, groups, scores)
    leads = scores == best[groups]
    np.maximum.at(second, groups[~leads], scores[~leads])
    alone = leads & (np.bincount(groups[leads], minlength=size)[groups] == 1)
    return np.where(alone, second[groups], best[groups])
