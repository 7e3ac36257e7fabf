"""Learn what each measure is worth, without labels.

Expectation-maximisation: the confidences are the soft labels of a logistic regression, whose odds give the next
confidences. It learns something because an entity's pairs compete. A likeness that also turns up between entities
that have better partners loses its worth, and one that turns up only between otherwise free entities gains.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.special import expit

from nellie.link.assignment import CERTAIN, confidences
from nellie.similarity.sparse import Flags, Floats, Ints

_PULL_TO_PRIOR = 2.0
_LEAST_UNMATCHED = 0.02
_MOST_EXAMPLES = 20_000
_DECISION_WEIGHT = 5.0
_FIRST_SHARING = 0.06
_FEWEST_DUPLICATES = 5
_HOPELESS = -9.0
_EXPECTED_SHARING = 0.2
_LEAST_SURPLUS = 0.04
# The odds of a pair are stated for sources in which half of the entities have a partner.
_EVEN = float(np.log(4))


@dataclass(frozen=True)
class Examples:
    """Candidate pairs. `measures` has a row for each weight; `verdicts` is 1 or -1 where the answer is given."""

    i: Ints
    j: Ints
    measures: Floats
    verdicts: Ints
    asserted: Flags
    kinds: tuple[Ints, Ints]
    symmetric: bool


@dataclass(frozen=True)
class Rates:
    """For each kind of entity on one side: the share without a partner, and the factor for a further partner."""

    unmatched: Floats
    sharing: Floats


@dataclass(frozen=True)
class Fit:
    """`one_to_one` is None while the data decides, class by class."""

    weights: Floats
    rates: tuple[Rates, Rates]
    one_to_one: bool | None

    def scores(self, measures: Floats, left_kinds: Ints, right_kinds: Ints) -> Floats:
        free = self.rates[0].unmatched[left_kinds] * self.rates[1].unmatched[right_kinds]
        scores: Floats = self.weights @ measures - np.log(free) - _EVEN
        return np.clip(scores, -CERTAIN + 1, CERTAIN - 8)

    def confidences(self, i: Ints, j: Ints, scores: Floats, kinds: tuple[Ints, Ints], symmetric: bool) -> Floats:
        live = scores > _HOPELESS
        i, j, found = i[live], j[live], np.zeros(len(scores))
        sharing = (self.rates[0].sharing[kinds[0][i]], self.rates[1].sharing[kinds[1][j]])
        found[live] = confidences(i, j, scores[live], sharing, symmetric)
        return found


def first_fit(prior: Floats, kind_counts: tuple[int, ...], one_to_one: bool | None) -> Fit:
    sharing = {True: 0.0, None: _FIRST_SHARING, False: _EXPECTED_SHARING}[one_to_one]
    left, right = (Rates(np.full(count, 0.5), np.full(count, sharing)) for count in kind_counts)
    return Fit(prior, (left, right), one_to_one)


def judge(fit: Fit, examples: Examples) -> tuple[Floats, Floats]:
    """The log-odds of each pair on its own, and its confidence among its rivals."""
    scores = fit.scores(examples.measures, examples.kinds[0][examples.i], examples.kinds[1][examples.j])
    scores = np.where(examples.verdicts == 0, scores, examples.verdicts * CERTAIN)
    found = fit.confidences(examples.i, examples.j, scores, examples.kinds, examples.symmetric)
    return scores, np.where(examples.verdicts == 0, found, examples.verdicts > 0)


def train(fit: Fit, prior: Floats, examples: Examples, rounds: int, settle: bool = False) -> Fit:
    """With `settle`, a class with hardly any duplicates is taken to have none."""
    before = None
    for _ in range(rounds):
        labels = judge(fit, examples)[1]
        if before is not None and np.abs(labels - before).sum() < 0.001 * labels.sum():
            break
        before = labels
        labels = np.where(examples.asserted & (examples.verdicts == 0), 0.5 + labels / 2, labels)
        left, right = (_rates(fit, examples, labels, side, settle) for side in (0, 1))
        fit = Fit(_regress(fit.weights, prior, examples, labels), (left, right), fit.one_to_one)
    return fit


def _rates(fit: Fit, examples: Examples, labels: Floats, side: int, settle: bool) -> Rates:
    kinds, entities = examples.kinds[side], (examples.i, examples.j)
    partners = np.bincount(entities[side], labels, len(kinds))
    if examples.symmetric:
        partners += np.bincount(entities[1 - side], labels, len(kinds))
    size, matched, further = (
        np.bincount(kinds, counts, len(fit.rates[side].sharing))
        for counts in (None, np.minimum(partners, 1), np.maximum(partners - 1, 0))
    )
    unmatched = np.maximum((size - matched + 5) / (size + 10), _LEAST_UNMATCHED)
    surplus = further / (matched + 10)
    sharing = np.minimum(2 * surplus * unmatched / (1 - unmatched), 1)
    if fit.one_to_one is not None:
        sharing = np.zeros_like(sharing) if fit.one_to_one else np.maximum(sharing, _EXPECTED_SHARING)
    elif settle:
        sharing[(surplus < _LEAST_SURPLUS) | (further < _FEWEST_DUPLICATES)] = 0
    return Rates(unmatched, sharing)


def _regress(weights: Floats, prior: Floats, examples: Examples, labels: Floats) -> Floats:
    """Newton steps on the log-loss, pulled towards the prior, with no weight below 0."""
    predicted = expit(weights @ examples.measures - _EVEN)
    # Pairs that are plainly right or wrong teach little, so a few stand for many.
    interest = 0.01 + predicted * (1 - predicted) + np.abs(labels - predicted)
    chance = np.where(examples.verdicts != 0, 1, np.minimum(interest * _MOST_EXAMPLES / interest.sum(), 1))
    chance = chance if len(labels) > _MOST_EXAMPLES else np.ones(len(labels))
    drawn = np.flatnonzero(np.random.default_rng(0).random(len(labels)) < chance)
    # A handful of pairs could only confirm each other.
    pull = _PULL_TO_PRIOR * (1 + 30 / (1 + labels.sum()))
    measures, labels = examples.measures[:, drawn], labels[drawn]
    counts = np.where(examples.verdicts[drawn] != 0, _DECISION_WEIGHT, 1 / chance[drawn])

    def loss(trial: Floats) -> float:
        logits = trial @ measures - _EVEN
        return float(counts @ (np.logaddexp(0, logits) - labels * logits) + pull / 2 * ((trial - prior) ** 2).sum())

    for _ in range(2):
        predicted = expit(weights @ measures - _EVEN)
        gradient = measures @ (counts * (predicted - labels)).astype(np.float32) + pull * (weights - prior)
        spread = measures * np.sqrt(counts * predicted * (1 - predicted)).astype(np.float32)
        curvature = (spread @ spread.T).astype(np.float64)
        root = cholesky(curvature + (pull + 1e-6 * curvature.trace()) * np.eye(len(weights)))
        target = nnls(root, root @ weights - solve_triangular(root, gradient, trans="T"), maxiter=50 * len(weights))[0]
        trials = [(weights + step * (target - weights)).astype(np.float32) for step in (1, 0.5, 0.2, 0.05, 0)]
        weights = min(trials, key=loss)
    return weights
