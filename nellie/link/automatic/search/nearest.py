"""The nearest neighbours of entities, in all sources at once."""

import numpy as np
from scipy.sparse import csr_matrix

from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Floats, Ints
from nellie.tasks.runner import run_tasks
from nellie.tasks.spill import spilled

_EFFORT_IN_ALL = 40_000_000
_LEAST_EFFORT = 300
_QUERIES_AT_ONCE, _MOST_PIECES = 2500, 32
_MOST_SHELVES = 6
_PAIRS_IN_ALL, _FEWEST_NEAREST = 300_000, 2


def pack_pairs(i: Ints, j: Ints) -> Ints:
    """Unordered pairs of positions as one number each, so that sets of pairs are sorted arrays."""
    return np.asarray((np.minimum(i, j).astype(np.int64) << 32) | np.maximum(i, j).astype(np.int64))


def unpack_pairs(codes: Ints) -> tuple[Ints, Ints]:
    return codes >> 32, codes & 0xFFFFFFFF


def slots_of(i: Ints, j: Ints, source: Ints) -> Ints:
    """Two rows that number the slot of each end: its place for a partner from the other end's source."""
    sources = int(source.max(initial=0)) + 1
    slots = np.stack([i * sources + source[j], j * sources + source[i]])
    return slots if sources <= _MOST_SHELVES else np.unique(slots, return_inverse=True)[1].reshape(2, -1)


def nearest_pairs(vectors: csr_matrix, source: Ints, linked: Flags, asking: Flags, most: int) -> Ints:
    """Packed pairs of the entities that are `asking`, and their nearest in the sources that are `linked` with theirs.

    A source's own entities are written alike and would crowd out the others', so a large source is searched apart. The
    small ones share a shelf, which keeps the cost in proportion to the entities.
    """
    sizes, filled = np.bincount(source, minlength=len(linked)), np.diff(vectors.indptr) > 0
    shelf = np.where(sizes * _MOST_SHELVES > len(source), np.arange(len(sizes)), -1)
    found: list[Ints] = [np.zeros(0, np.int64)]
    for number in np.unique(shelf):
        stands_here, sources = shelf[source] == number, int(np.count_nonzero(shelf == number))
        wanted = asking & np.asarray(linked[:, shelf == number].any(1))[source]
        queries, targets = np.flatnonzero(wanted & filled), np.flatnonzero(stands_here & filled)
        if len(queries) and len(targets):
            count = min(max(_PAIRS_IN_ALL // len(source), _FEWEST_NEAREST), most) * min(sources, 2)
            i, j = _nearest_on_shelf(vectors, queries, targets, count)
            found.append(pack_pairs(i, j)[linked[source[i], source[j]]])
    return sparse.distinct(*found)


def _nearest_on_shelf(vectors: csr_matrix, queries: Ints, targets: Ints, count: int) -> tuple[Ints, Ints]:
    effort = max(_EFFORT_IN_ALL // vectors.shape[0], _LEAST_EFFORT)
    # Each piece also has a cost that grows with the index, so their number is bounded.
    step = max(_QUERIES_AT_ONCE, len(queries) // _MOST_PIECES + 1)
    pieces = [queries[start : start + step] for start in range(0, len(queries), step)]
    shared = (vectors, targets, spilled(spilled(vectors[targets]).T.tocsr()), count, effort)
    found = run_tasks(_nearest, shared, pieces, list(map(len, pieces)))
    return np.concatenate([i for i, _ in found]), np.concatenate([j for _, j in found])


def _nearest(shared: tuple[csr_matrix, Ints, csr_matrix, int, int], queries: Ints) -> tuple[Ints, Ints]:
    vectors, targets, postings, count, effort = shared
    rows, columns, _ = sparse.top_matches(vectors[queries], postings, 2 * count + 1, effort)
    i, j = queries[rows], targets[columns]
    i, j = i[i != j], j[i != j]
    best = sparse.ranks(i, sparse.paired_products(vectors, vectors, i, j)) < count
    return i[best], j[best]


def crowding_of(i: Ints, j: Ints, similarity: Floats, source: Ints) -> Floats:
    """How like each entity its third to fifth candidates in a source are. Among look-alikes, a likeness says less."""
    further = np.isin(sparse.ranks(slots_of(i, j, source).ravel(), np.tile(similarity, 2)), (2, 3, 4))
    ends = np.concatenate([i, j])[further]
    totals, counts = (
        np.bincount(ends, np.tile(similarity, 2)[further], len(source)),
        np.bincount(ends, minlength=len(source)),
    )
    return (2 * totals / np.maximum(counts, 3)).astype(np.float32)
