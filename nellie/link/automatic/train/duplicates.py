"""Tells which sources describe things twice, although nobody said so."""

from collections.abc import Callable

import numpy as np

from nellie.link.automatic import tuning
from nellie.link.automatic.search.nearest import slots_of
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Floats, Ints


def sources_with_duplicates(
    i: Ints, j: Ints, scores: Floats, source: Ints, match: Callable[[Ints, Ints], Flags]
) -> Ints:
    """The sources in which many partners come with a second record that matches both them and the same entity.

    Look-alikes do that to both sources of a pair, so it counts only where one does it far more than the other.
    `match` says whether two records of one source match.
    """
    across = (scores > 0) & (source[i] != source[j])
    i, j = i[across], j[across]
    slots, partner = slots_of(i, j, source).ravel(), np.concatenate([j, i])
    rank = sparse.ranks(slots, np.tile(scores[across], 2))
    best = np.zeros(slots.max(initial=0) + 1, np.int64)
    best[slots[rank == 0]] = partner[rank == 0]
    wanted_back = np.roll(rank, len(i)) == 0
    second = np.flatnonzero((rank > 0) & wanted_back)
    if len(second) < tuning.FEWEST_OF_A_KIND:
        return second[:0]
    second = second[match(partner[second], best[slots[second]])]
    matched, repeated, caused = (
        np.bincount(source[entities], minlength=source.max() + 1)
        for entities in (partner[(rank == 0) & wanted_back], partner[second], np.roll(partner, len(i))[second])
    )
    least = np.maximum(tuning.DUPLICATE_SHARE * matched, tuning.DUPLICATE_LEAD * caused)
    return np.flatnonzero(repeated >= np.maximum(least, tuning.FEWEST_OF_A_KIND))
