"""Logistic regression on soft labels, with weights that stay near a prior and never fall below 0."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.special import expit

from nellie.similarity.sparse import Flags, Floats

# The odds of a pair are stated for sources in which half of the entities have a partner.
EVEN = float(np.log(4))
_PULL_TO_PRIOR = 0.5
_MOST_EXAMPLES = 20_000
_DECISION_WEIGHT = 5.0


def regress(
    weights: Floats, prior: Floats, measures: Floats, labels: Floats, decided: Flags, counts: Floats | float = 1.0
) -> Floats:
    """Two Newton steps from `weights`. `measures` has a column for each example."""
    predicted = expit(weights @ measures - EVEN)
    # Pairs that are plainly right or wrong teach little, so a few stand for many.
    interest = 0.01 + predicted * (1 - predicted) + np.abs(labels - predicted)
    chance = np.where(decided, 1, np.minimum(interest * _MOST_EXAMPLES / interest.sum(), 1))
    chance = chance if len(labels) > _MOST_EXAMPLES else np.ones(len(labels))
    drawn = np.flatnonzero(np.random.default_rng(0).random(len(labels)) < chance)
    # A handful of pairs could only confirm each other.
    pull = _PULL_TO_PRIOR * (1 + 30 / (1 + labels.sum()))
    measures, labels = measures.take(drawn, axis=1), labels[drawn]
    mass = np.where(decided[drawn], _DECISION_WEIGHT, (counts / chance)[drawn])

    def loss(trial: Floats) -> float:
        logits = trial @ measures - EVEN
        # Several times faster than `logaddexp`.
        softplus = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))
        return float(mass @ (softplus - labels * logits) + pull / 2 * ((trial - prior) ** 2).sum())

    for _ in range(2):
        predicted = expit(weights @ measures - EVEN)
        gradient = measures @ (mass * (predicted - labels)).astype(np.float32) + pull * (weights - prior)
        spread = measures * np.sqrt(mass * predicted * (1 - predicted)).astype(np.float32)
        curvature = (spread @ spread.T).astype(np.float64)
        root = cholesky(curvature + (pull + 1e-6 * curvature.trace()) * np.eye(len(weights)))
        target = nnls(root, root @ weights - solve_triangular(root, gradient, trans="T"), maxiter=50 * len(weights))[0]
        trials = [(weights + step * (target - weights)).astype(np.float32) for step in (1, 0.5, 0.2, 0.05, 0)]
        weights, least = trials[0], loss(trials[0])
        # The loss is convex: once it rises, shorter steps are worse still.
        for trial in trials[1:]:
            if (value := loss(trial)) >= least:
                break
            weights, least = trial, value
    return weights
