"""From the odds of single pairs to confidences, given that an entity seldom has two partners.

This is belief propagation on the matching (Williams and Lau, "Approximate evaluation of marginal association
probabilities with belief propagation"), extended so that each further partner costs a factor instead of being barred.
"""

import numpy as np

from nellie.similarity.sparse import Floats, Ints

CERTAIN = 30.0
_ROUNDS = 12


def confidences(i: Ints, j: Ints, scores: Floats, sharing: tuple[Floats, Floats], symmetric: bool = False) -> Floats:
    """`scores` are log-odds. `sharing` is the factor for a further partner of each pair's left and right entity.

    With `symmetric`, both ends are entities of one source.
    """
    odds = np.exp(np.clip(scores, -CERTAIN, CERTAIN).astype(np.float64))
    from_left: Floats = np.ones(len(odds))
    from_right = from_left
    for _ in range(_ROUNDS):
        if symmetric:
            claims = np.concatenate([odds * from_right, odds * from_left])
            fresh_left, fresh_right = np.split(
                _availability(np.concatenate([i, j]), claims, np.concatenate(sharing)), 2
            )
            from_left, from_right = np.sqrt(from_left * fresh_left), np.sqrt(from_right * fresh_right)
        else:
            from_left = _availability(i, odds * from_right, sharing[0])
            from_right = _availability(j, odds * from_left, sharing[1])
    belief: Floats = odds * from_left * from_right
    return belief / (1 + belief)


def _availability(entity: Ints, claims: Floats, sharing: Floats) -> Floats:
    """How free each pair's entity is, given the claims of its other pairs."""
    if not sharing.any():
        return np.asarray(1 / (1 + np.maximum(np.bincount(entity, claims)[entity] - claims, 0)))
    sharing = np.maximum(sharing, 1e-40)
    logs = np.log1p(sharing * claims)
    others = np.expm1(np.clip(np.bincount(entity, logs)[entity] - logs, 0, 200))
    return np.asarray((1 + others) / (1 + others / sharing))
