"""What large sources can do without: most pairs of an entity whose partner is plain.

Training learns from just these rivals. So a sample of the entities keeps all its pairs, which stand for the others.
"""

import numpy as np

from nellie.link.automatic.search.index import ends
from nellie.similarity.sparse import Flags, Floats, Ints

_LARGE = 50_000
_MOST_TEACHERS = 7000
_TEACHERS_OF_THE_LARGE = 3500
_STRIKING = 0.5
_OUTSHONE = 0.6


def is_large(sizes: tuple[int, int]) -> bool:
    return max(sizes) > _LARGE


def teaches(entities: Ints, size: int) -> Flags:
    return np.asarray(entities % _stride(size) == 0)


def worth_comparing(codes: Ints, similarity: Floats, sizes: tuple[int, int]) -> Flags:
    return ~_outshone(codes, similarity, sizes) | _teaching(codes, sizes)


def still_open(codes: Ints, taken: Ints, sizes: tuple[int, int]) -> Flags:
    """The pairs that have no entity in common with the `taken` ones, and those that teach."""
    left, right = (np.isin(*side, kind="table") for side in zip(ends(codes), ends(taken), strict=True))
    return ~(left | right) | _teaching(codes, sizes)


def stands_for(codes: Ints, similarity: Floats, sizes: tuple[int, int]) -> Floats | float:
    """How many pairs each one counts for in training."""
    if not is_large(sizes):
        return 1.0
    sampled = 1 - (1 - 1 / _stride(sizes[0])) * (1 - 1 / _stride(sizes[1]))
    return np.where(_outshone(codes, similarity, sizes) & _teaching(codes, sizes), 1 / sampled, 1)


def _stride(size: int) -> int:
    return size // (_TEACHERS_OF_THE_LARGE if size > _LARGE else _MOST_TEACHERS) + 1


def _teaching(codes: Ints, sizes: tuple[int, int]) -> Flags:
    i, j = ends(codes)
    return teaches(i, sizes[0]) | teaches(j, sizes[1])


def _outshone(codes: Ints, similarity: Floats, sizes: tuple[int, int]) -> Flags:
    """The pairs that are far less alike than a striking pair of one of their entities."""
    rival = np.zeros_like(similarity)
    for end, size in zip(ends(codes), sizes, strict=True):
        best = np.zeros(size, similarity.dtype)
        np.maximum.at(best, end, similarity)
        rival = np.maximum(rival, best[end])
    return np.asarray((rival > _STRIKING) & (similarity < _OUTSHONE * rival))
