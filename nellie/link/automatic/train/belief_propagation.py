"""From the odds of single pairs to confidences, given that an entity seldom has two partners.

This is belief propagation on the matching (Williams and Lau, "Approximate evaluation of marginal association
probabilities with belief propagation"), extended so that each further partner costs a factor instead of being barred.
"""

from dataclasses import dataclass

import numpy as np

from nellie.similarity.sparse import Floats, Ints

CERTAIN = 30.0
_ROUNDS = 12
_NEVER = 1e-40


@dataclass(frozen=True)
class Beliefs:
    """`further` is, for each end, the part of a pair's confidence in which it is not that entity's first partner."""

    confidence: Floats
    further: tuple[Floats, Floats]


def propagate(i: Ints, j: Ints, scores: Floats, sharing: tuple[Floats, Floats], symmetric: bool = False) -> Beliefs:
    """`scores` are log-odds. `sharing` is the factor for a further partner of each pair's left and right entity.

    With `symmetric`, both ends are entities of one source.
    """
    odds = np.exp(np.clip(scores, -CERTAIN, CERTAIN).astype(np.float64))
    from_left: Floats = np.ones(len(odds))
    from_right = from_left
    both, shared = np.concatenate([i, j]), np.concatenate(sharing)
    for _ in range(_ROUNDS):
        if symmetric:
            fresh = np.split(_availability(both, np.concatenate([odds * from_right, odds * from_left]), shared), 2)
            from_left, from_right = np.sqrt(from_left * fresh[0]), np.sqrt(from_right * fresh[1])
        else:
            from_left = _availability(i, odds * from_right, sharing[0])
            from_right = _availability(j, odds * from_left, sharing[1])
    belief = odds * from_left * from_right
    confidence = belief / (1 + belief)
    ends = both if symmetric else np.concatenate([2 * i, 2 * j + 1])
    further = np.split(_further(ends, np.concatenate([odds * from_right, odds * from_left]), shared), 2)
    return Beliefs(confidence, (confidence * further[0], confidence * further[1]))


def _availability(entity: Ints, claims: Floats, sharing: Floats) -> Floats:
    """How free each pair's entity is, given the claims of its other pairs."""
    if not sharing.any():
        return np.asarray(1 / (1 + np.maximum(np.bincount(entity, claims)[entity] - claims, 0)))
    sharing = np.maximum(sharing, _NEVER)
    logs = np.log1p(sharing * claims)
    others = np.expm1(np.clip(np.bincount(entity, logs)[entity] - logs, 0, 200))
    return np.asarray((1 + others) / (1 + others / sharing))


def _further(entity: Ints, claims: Floats, sharing: Floats) -> Floats:
    """The share of an entity's expected partners that come after its first."""
    odds = np.maximum(sharing * claims, _NEVER)
    any_partner = -np.expm1(-np.bincount(entity, np.log1p(odds))[entity])
    return np.asarray(np.maximum(1 - any_partner / np.bincount(entity, odds / (1 + odds))[entity], 0))
