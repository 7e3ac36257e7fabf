"""From the odds of single pairs to confidences, given that an entity seldom or never has two partners in one source.

This is belief propagation on the matching (Williams and Lau, "Approximate evaluation of marginal association
probabilities with belief propagation"), with a factor on the odds of each partner after the first.
"""

import numpy as np

from nellie.similarity.sparse import Floats, Ints

CERTAIN = 30.0
INERT = -9.0  # with lower log-odds, a pair is nobody's rival
_ROUNDS = 10
_NO_ROOM = 1e-30


def among_rivals(scores: Floats, slots: Ints, room: Floats) -> Floats:
    """The log-odds of each pair once its rivals have had their say. Both other arguments have a row for each end."""
    live, free = _propagate(scores, slots, room)
    found = scores.astype(np.float32)
    found[live] += np.log(free.prod(0))
    return found


def partners_expected(scores: Floats, slots: Ints, room: Floats) -> Floats:
    """For each end of the pairs, how many partners its slot holds if it holds any."""
    live, free = _propagate(scores, slots, room)
    found = np.ones(room.shape)
    for end, own in enumerate(slots[:, live]):
        odds = np.maximum(room[end, live], _NO_ROOM) * _odds(scores[live]) * free[1 - end]
        found[end, live] = np.bincount(own, odds / (1 + odds))[own] / -np.expm1(-np.bincount(own, np.log1p(odds))[own])
    return found


def _odds(scores: Floats) -> Floats:
    return np.exp(np.minimum(scores, CERTAIN), dtype=np.float64)


def _propagate(scores: Floats, slots: Ints, room: Floats) -> tuple[Ints, Floats]:
    """The pairs that are in competition, and for each end the factor that it leaves of their odds."""
    live = np.flatnonzero((scores > INERT) & (room < 1).any(0))
    odds, slots, room, free = _odds(scores[live]), slots[:, live], room[:, live], np.ones((2, len(live)))
    for _ in range(_ROUNDS):
        for end in (0, 1):
            free[end] = _free(odds * free[1 - end], slots[end], room[end])
    return live, free


def _free(claims: Floats, slots: Ints, room: Floats) -> Floats:
    """The factor that the other claims on its slot leave of each pair's odds."""
    if not room.any():
        return np.asarray(1 / (1 + np.maximum(np.bincount(slots, claims)[slots] - claims, 0)))
    room = np.maximum(room.astype(np.float64), _NO_ROOM)
    own = np.log1p(room * claims)
    empty = np.expm1(np.minimum(own - np.bincount(slots, own)[slots], 0))
    return np.asarray(1 / (1 + empty - empty / room))
