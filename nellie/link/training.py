"""Learn what each measure is worth, without labels.

Expectation-maximisation: the confidences are the soft labels of a logistic regression, whose odds give the next
confidences. It learns something because an entity's pairs compete. A likeness that also turns up between entities
that have better partners loses its worth, and one that turns up only between otherwise free entities gains.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.special import expit

from nellie.link.assignment import CERTAIN, Beliefs, propagate
from nellie.similarity.sparse import Flags, Floats, Ints

_PULL_TO_PRIOR = 0.5
_LEAST_UNMATCHED = 0.02
_MOST_EXAMPLES = 20_000
_DECISION_WEIGHT = 5.0
_FIRST_SHARING = 0.06
_FEWEST_DUPLICATES = 5
_DOUBT_IN_TRAINING = 0.3
_DOUBT = 2.5
_TRIAL_SHARING = 0.1
_HOPELESS = -9.0
_EXPECTED_SHARING = 0.2
_LEAST_SURPLUS = 0.015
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
    least_sharing: Floats


@dataclass(frozen=True)
class Fit:
    """`one_to_one` is None while the data decides, class by class."""

    weights: Floats
    rates: tuple[Rates, Rates]
    one_to_one: bool | None
    doubt: float = _DOUBT_IN_TRAINING

    def scores(self, measures: Floats, left_kinds: Ints, right_kinds: Ints) -> Floats:
        free = self.rates[0].unmatched[left_kinds] * self.rates[1].unmatched[right_kinds]
        scores: Floats = self.weights @ measures - np.log(free) - _EVEN - self.doubt * free**2
        return np.clip(scores, -CERTAIN + 1, CERTAIN - 8)

    def beliefs(self, i: Ints, j: Ints, scores: Floats, kinds: tuple[Ints, Ints], symmetric: bool) -> Beliefs:
        live = np.flatnonzero(scores > _HOPELESS)
        i, j, found = i[live], j[live], np.zeros((3, len(scores)))
        sharing = (self.rates[0].sharing[kinds[0][i]], self.rates[1].sharing[kinds[1][j]])
        beliefs = propagate(i, j, scores[live], sharing, symmetric)
        found[:, live] = beliefs.confidence, *beliefs.further
        return Beliefs(found[0], (found[1], found[2]))


def first_fit(prior: Floats, kind_counts: tuple[int, ...], one_to_one: bool | None) -> Fit:
    sharing = {True: 0.0, None: _FIRST_SHARING, False: _EXPECTED_SHARING}[one_to_one]
    least = _EXPECTED_SHARING if one_to_one is False else 0.0
    left, right = (Rates(np.full(count, 0.5), np.full(count, sharing), np.full(count, least)) for count in kind_counts)
    return Fit(prior, (left, right), one_to_one)


def judge(fit: Fit, examples: Examples) -> tuple[Floats, Floats]:
    """The log-odds of each pair on its own, and its confidence among its rivals."""
    scores, beliefs = _believe(fit, examples)
    return scores, beliefs.confidence


def train(fit: Fit, prior: Floats, examples: Examples, rounds: int, settle: bool = False) -> Fit:
    """With `settle`, a class with hardly any duplicates is taken to have none."""
    before = None
    for _ in range(rounds):
        beliefs = _believe(fit, examples)[1]
        labels = beliefs.confidence
        if before is not None and np.abs(labels - before).sum() < 0.001 * labels.sum():
            break
        before = labels
        kept = _outside_crowds(examples, labels) if fit.one_to_one is None else 1.0
        further = (beliefs.further[0] * kept, beliefs.further[1] * kept)
        left, right = (_rates(fit, examples, labels * kept, further, side, settle) for side in (0, 1))
        labels = np.where(examples.asserted & (examples.verdicts == 0), 0.5 + labels / 2, labels * kept)
        fit = Fit(_regress(fit.weights, prior, examples, labels), (left, right), fit.one_to_one)
    return fit


def _believe(fit: Fit, examples: Examples) -> tuple[Floats, Beliefs]:
    scores = fit.scores(examples.measures, examples.kinds[0][examples.i], examples.kinds[1][examples.j])
    scores = np.where(examples.verdicts == 0, scores, examples.verdicts * CERTAIN)
    beliefs = fit.beliefs(examples.i, examples.j, scores, examples.kinds, examples.symmetric)
    beliefs.confidence[examples.verdicts > 0] = 1
    return scores, beliefs


def _outside_crowds(examples: Examples, labels: Floats) -> Floats:
    """Many entities that each resemble many others are more often poorly described than duplicates."""
    partners = np.minimum(np.bincount(examples.i, labels)[examples.i], np.bincount(examples.j, labels)[examples.j])
    return np.asarray(np.maximum(partners / 1.5, 1) ** -2)


def _rates(
    fit: Fit, examples: Examples, labels: Floats, later: tuple[Floats, Floats], side: int, settle: bool
) -> Rates:
    kinds, count = examples.kinds[side], len(fit.rates[side].sharing)
    size, matched, further = np.bincount(kinds, minlength=count), np.zeros(count), np.zeros(count)
    for end in (0, 1) if examples.symmetric else (side,):
        of_pairs = kinds[(examples.i, examples.j)[end]]
        matched += np.bincount(of_pairs, labels - later[end], count)
        further += np.bincount(of_pairs, later[end], count)
    unmatched = np.maximum((size - matched + 5) / (size + 10), _LEAST_UNMATCHED)
    surplus = further / (matched + 10)
    sharing = np.minimum(2 * surplus * unmatched / (1 - unmatched), 1)
    if settle:
        sharing[(surplus < _LEAST_SURPLUS) | (further < _FEWEST_DUPLICATES)] = 0
    least = fit.rates[side].least_sharing
    return Rates(unmatched, np.maximum(sharing, least) * (not fit.one_to_one), least)


def finish(fit: Fit, prior: Floats, examples: Examples) -> Fit:
    """Settle which classes have duplicates, and add the doubt that is due where few entities have a partner."""
    if fit.one_to_one is None and (trial := _suspect_duplicates(fit, examples)):
        fit = train(trial, prior, examples, 6)
    return replace(train(fit, prior, examples, 3, settle=True), doubt=_DOUBT)


def _suspect_duplicates(fit: Fit, examples: Examples) -> Fit | None:
    """Training can mistake loose duplicates for rivals. Allowed on trial, they show by being on one side only."""
    allowed = [_TRIAL_SHARING * np.minimum(4 * rates.unmatched, 1) for rates in fit.rates]
    left, right = (replace(r, sharing=np.maximum(r.sharing, more)) for r, more in zip(fit.rates, allowed, strict=True))
    linked = judge(replace(fit, rates=(left, right)), examples)[1] > 0.5
    counts = []
    for kinds, entities, more in zip(examples.kinds, (examples.i, examples.j), allowed, strict=True):
        matched = np.bincount(kinds[np.unique(entities[linked])], minlength=len(more))
        counts.append((matched, np.bincount(kinds[entities[linked]], minlength=len(more)) - matched))
    rates = []
    for side, (matched, further) in enumerate(counts):
        usual = counts[1 - side][1].sum() / max(counts[1 - side][0].sum(), 1)
        shown = (further > max(0.04, 2.5 * usual) * matched) & (further >= 4 * _FEWEST_DUPLICATES)
        rates.append(replace(fit.rates[side], least_sharing=allowed[side] * (shown & (fit.rates[side].sharing < allowed[side]))))
    return replace(fit, rates=(rates[0], rates[1])) if any(side.least_sharing.any() for side in rates) else None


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
