"""From the odds of single pairs to confidences, given that an entity has one partner in a source without duplicates.

This is belief propagation on the matching (Williams and Lau, "Approximate evaluation of marginal association
probabilities with belief propagation").
"""

import numpy as np

from nellie.similarity.sparse import Flags, Floats, Ints

CERTAIN = 30.0
_HOPELESS = -9.0
_ROUNDS = 10


def among_rivals(scores: Floats, slots: Ints, exclusive: Flags) -> Floats:
    """The log-odds of each pair once its rivals have had their say. Both other arguments have a row for each end."""
    live = np.flatnonzero((scores > _HOPELESS) & exclusive.any(0))
    odds, slots, exclusive = (
        np.exp(np.minimum(scores[live], CERTAIN), dtype=np.float64),
        slots[:, live],
        exclusive[:, live],
    )
    free = np.ones((2, len(live)))
    for _ in range(_ROUNDS):
        for end in (0, 1):
            claims = odds * free[1 - end]
            free[end] = 1 / (1 + exclusive[end] * np.maximum(np.bincount(slots[end], claims)[slots[end]] - claims, 0))
    found = scores.astype(np.float32)
    found[live] += np.log(free.prod(0))
    return found
