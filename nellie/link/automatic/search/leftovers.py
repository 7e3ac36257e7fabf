"""A second search, among the entities that have found no partner: with fewer to choose from it can look deeper."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix, hstack

from nellie.link.automatic import tuning
from nellie.link.automatic.search.nearest import nearest_pairs, pack_pairs, unpack_pairs
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Floats, Ints

_BANDS = (8, 32, 128, 512)


def leftover_pairs(
    vectors: csr_matrix, numbers: list[Floats], source: Ints, linked: Flags, left_over: Ints, asking: Flags
) -> Ints:
    """Packed pairs of entities that are `left_over`. Here close `numbers` count as alike, not only equal ones."""
    near = [sparse.unit_rows(hstack(list(_bands(each[left_over])), "csr")) for each in numbers]
    both = hstack([vectors[left_over], *(tuning.NEAR_WEIGHT * bands for bands in near)], "csr")
    i, j = unpack_pairs(nearest_pairs(sparse.unit_rows(both), source[left_over], linked, asking, tuning.NEAREST))
    return pack_pairs(left_over[i], left_over[j])


def _bands(numbers: Floats) -> Iterator[csr_matrix]:
    """Entities by the quantile that their number is in, from coarse to fine, each also shifted by half a band."""
    known = np.flatnonzero(np.isfinite(numbers))
    share = np.searchsorted(np.sort(numbers[known]), numbers[known]) / max(len(known), 1)
    for count in _BANDS:
        for shift in (0, 0.5):
            yield sparse.matrix_of(known, (share * count + shift).astype(np.int64), (len(numbers), count + 1))
