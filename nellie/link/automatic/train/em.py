"""Learn what each measure is worth, without labels.

Expectation-maximisation: the confidences are the soft labels of a logistic regression, whose odds give the next
confidences. It learns something because an entity's pairs compete. A likeness that also turns up between entities
that have better partners loses its worth, and one that turns up only between otherwise free entities gains.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from nellie.link.automatic.train.belief_propagation import CERTAIN, Beliefs, propagate
from nellie.link.automatic.train.graph_model import Structure, learn_structure
from nellie.link.automatic.train.regression import EVEN, regress
from nellie.similarity.sparse import Flags, Floats, Ints, distinct

_CARRIED = 3.0
_HOPELESS = -9.0
_LEAST_UNMATCHED = 0.02
# Where few entities have a partner there are few rivals to learn from, and the odds come out too high.
_DOUBT_IN_TRAINING = 0.3
_DOUBT = 2.5
# Factors for a further partner: at the start, for loose duplicates, and where the user expects duplicates.
_FIRST_SHARING = 0.03
_OWN_SHARING = 0.05
_GROUP_SHARING = 0.6
_OWN_UNMATCHED = 0.5
_LOOSE_SHARING = 0.07
_EXPECTED_SHARING = 0.2
# The most for the side with fewer duplicates. Were both sides free, nothing would compete and nothing be learned.
_MINOR_SHARING = 0.002
_LEAST_SURPLUS = 0.015
_FEWEST_DUPLICATES = 5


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
    stands_for: Floats | float


@dataclass(frozen=True)
class Rates:
    """For each class of one side: the share without a partner, the factor for a further one, and if that is fixed."""

    unmatched: Floats
    sharing: Floats
    fixed: Flags


@dataclass(frozen=True)
class Fit:
    weights: Floats
    ceilings: Floats
    rates: tuple[Rates, Rates]
    structure: Structure | None = None
    doubt: float = _DOUBT_IN_TRAINING

    def scores_with_text(self, measures: Floats, left_kinds: Ints, right_kinds: Ints) -> Floats:
        free = self.rates[0].unmatched[left_kinds] * self.rates[1].unmatched[right_kinds]
        return np.asarray(self.weights @ measures - np.log(free) - EVEN - self.doubt * free**2)

    def scores(self, measures: Floats, left_kinds: Ints, right_kinds: Ints) -> Floats:
        scores = self.scores_with_text(measures, left_kinds, right_kinds)
        if self.structure:
            scores = np.logaddexp(scores, self.structure.scores(measures))
        return np.clip(scores, -CERTAIN + 1, CERTAIN - 8)

    def beliefs(self, i: Ints, j: Ints, scores: Floats, kinds: tuple[Ints, Ints], symmetric: bool) -> Beliefs:
        live = np.flatnonzero(scores > _HOPELESS)
        i, j, found = i[live], j[live], np.zeros((3, len(scores)))
        sharing = (self.rates[0].sharing[kinds[0][i]], self.rates[1].sharing[kinds[1][j]])
        beliefs = propagate(i, j, scores[live], sharing, symmetric)
        found[:, live] = beliefs.confidence, *beliefs.further
        return Beliefs(found[0], (found[1], found[2]))


def first_fit(
    prior: Floats, ceilings: Floats, kind_counts: tuple[int, ...], one_to_one: bool | None, symmetric: bool
) -> Fit:
    """`one_to_one` is None if the data is to decide, class by class."""
    sharing, fixed = (0.0, True) if one_to_one else (_OWN_SHARING, True) if symmetric else (_FIRST_SHARING, False)
    left, right = (Rates(np.full(n, 0.5), np.full(n, sharing), np.full(n, fixed)) for n in kind_counts)
    return Fit(prior, ceilings, (left, right))


def allow_groups(fit: Fit, examples: Examples) -> Fit:
    """Within one source: in a class where many entities have several likely duplicates, expect more."""
    kinds, rates = examples.kinds[0], fit.rates[0]
    likely = fit.scores(examples.measures, kinds[examples.i], kinds[examples.j]) > 0
    grouped = np.bincount(np.concatenate([examples.i[likely], examples.j[likely]]), minlength=len(kinds)) > 1
    common = np.bincount(kinds, grouped - 0.2, len(rates.sharing)) > 0
    rates = replace(rates, sharing=np.where(common & (rates.sharing > 0), _GROUP_SHARING, rates.sharing))
    return replace(fit, rates=(rates, rates))


def judge(fit: Fit, examples: Examples) -> tuple[Floats, Floats]:
    """The log-odds of each pair on its own, and its confidence among its rivals."""
    scores, beliefs = _believe(fit, examples)
    return scores, beliefs.confidence


def train(fit: Fit, prior: Floats, examples: Examples, rounds: int, settle: bool = False) -> Fit:
    """With `settle`, a class with hardly any duplicates is taken to have none."""
    before = None
    # Where an entity's rivals may all be its duplicates nothing competes, and long training would only drift.
    for _ in range(1 if examples.symmetric and fit.rates[0].sharing.max() >= _GROUP_SHARING else rounds):
        beliefs = _believe(fit, examples)[1]
        labels = beliefs.confidence
        if before is not None and np.abs(labels - before).sum() < 0.003 * labels.sum():
            break
        before, decided = labels, examples.verdicts != 0
        labels = np.where(examples.asserted & ~decided, 0.5 + labels / 2, labels)
        left, right = (_rates(fit, examples, beliefs, side, settle) for side in (0, 1))
        # What only the graph explains says nothing about the worth of the text.
        counts = 1 - labels * _structural(fit, examples)
        labels = 1 - (1 - labels) / np.maximum(counts, 1e-9)
        weights = regress(fit.weights, prior, examples.measures, labels, decided, counts * examples.stands_for)
        fit = replace(fit, weights=np.minimum(weights, fit.ceilings), rates=(left, right))
    return fit


def train_structure(fit: Fit, examples: Examples, confidence: Floats) -> Fit:
    if examples.symmetric:
        # Within one source, siblings have the very same neighbours.
        return fit
    sizes = (len(examples.kinds[0]), len(examples.kinds[1]))
    by_text = confidence * (1 - _structural(fit, examples))
    structure = learn_structure(fit.structure, (examples.i, examples.j), sizes, examples.measures, confidence, by_text)
    return replace(fit, structure=structure)


def _structural(fit: Fit, examples: Examples) -> Floats:
    """The share of each pair's odds that comes from the graph alone, for pairs that the text does not carry."""
    if not fit.structure:
        return np.zeros(len(examples.i))
    with_text = fit.scores_with_text(examples.measures, examples.kinds[0][examples.i], examples.kinds[1][examples.j])
    return np.asarray(expit(fit.structure.scores(examples.measures) - with_text) * expit(_CARRIED - with_text))


def finish(fit: Fit, prior: Floats, examples: Examples, expect_duplicates: bool) -> Fit:
    """Settle which classes have duplicates, and add the doubt that is due."""
    if trial := _suspect_duplicates(fit, examples):
        fit = train(trial, prior, examples, 6)
    fit = train(fit, prior, examples, 2, settle=True)
    # Only now: with duplicates allowed on both sides during training, nothing would have competed.
    least = _EXPECTED_SHARING * expect_duplicates
    left, right = (replace(rates, sharing=np.maximum(rates.sharing, least)) for rates in fit.rates)
    return replace(fit, rates=(left, right), doubt=_DOUBT)


def _believe(fit: Fit, examples: Examples) -> tuple[Floats, Beliefs]:
    scores = fit.scores(examples.measures, examples.kinds[0][examples.i], examples.kinds[1][examples.j])
    scores = np.where(examples.verdicts == 0, scores, examples.verdicts * CERTAIN)
    beliefs = fit.beliefs(examples.i, examples.j, scores, examples.kinds, examples.symmetric)
    beliefs.confidence[examples.verdicts > 0] = 1
    return scores, beliefs


def _rates(fit: Fit, examples: Examples, beliefs: Beliefs, side: int, settle: bool) -> Rates:
    old, kinds = fit.rates[side], examples.kinds[side]
    count = len(old.sharing)
    size, matched, further = np.bincount(kinds, minlength=count), np.zeros(count), np.zeros(count)
    for end in (0, 1) if examples.symmetric else (side,):
        of_pairs = kinds[(examples.i, examples.j)[end]]
        matched += np.bincount(of_pairs, beliefs.confidence - beliefs.further[end], count)
        further += np.bincount(of_pairs, beliefs.further[end], count)
    unmatched = np.maximum(
        (size - matched + 5) / (size + 10), _OWN_UNMATCHED if examples.symmetric else _LEAST_UNMATCHED
    )
    surplus = further / (matched + 10)
    # Duplicates lie on one side. Look-alikes that nothing tells apart give both sides as many further partners.
    leads = beliefs.further[side].sum() > 2 * beliefs.further[1 - side].sum()
    leads &= not fit.rates[1 - side].fixed.any()
    sharing = np.minimum(2 * surplus * unmatched / (1 - unmatched), 1 if leads else _MINOR_SHARING)
    if settle:
        sharing[(surplus < _LEAST_SURPLUS) | (further < _FEWEST_DUPLICATES)] = 0
    return Rates(unmatched, np.where(old.fixed, old.sharing, sharing), old.fixed)


def _suspect_duplicates(fit: Fit, examples: Examples) -> Fit | None:
    """Training can mistake loose duplicates for rivals. Allowed on trial, they show by being on one side only."""
    if fit.rates[0].fixed.any():
        return None
    allowed = [_LOOSE_SHARING * np.minimum(4 * rates.unmatched, 1) for rates in fit.rates]
    left, right = (replace(r, sharing=np.maximum(r.sharing, more)) for r, more in zip(fit.rates, allowed, strict=True))
    linked = judge(replace(fit, rates=(left, right)), examples)[1] > 0.5
    counts = []
    for kinds, entities, more in zip(examples.kinds, (examples.i, examples.j), allowed, strict=True):
        matched = np.bincount(kinds[distinct(entities[linked])], minlength=len(more))
        counts.append((matched, np.bincount(kinds[entities[linked]], minlength=len(more)) - matched))
    rates = []
    for side, (matched, further) in enumerate(counts):
        old, usual = fit.rates[side], counts[1 - side][1].sum() / max(counts[1 - side][0].sum(), 1)
        shown = (further > max(0.03, 2.5 * usual) * matched) & (further >= 4 * _FEWEST_DUPLICATES)
        shown &= old.sharing < allowed[side]
        rates.append(Rates(old.unmatched, np.where(shown, allowed[side], old.sharing), shown))
    return replace(fit, rates=(rates[0], rates[1])) if any(side.fixed.any() for side in rates) else None
