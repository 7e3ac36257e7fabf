"""A second way to be the same: by one's place in the graph alone, as entities with translated names are."""

from dataclasses import dataclass

import numpy as np

from nellie.link.automatic.compare import neighbours
from nellie.link.automatic.compare.features import CLASS_ROW
from nellie.link.automatic.search.sampling import teaches
from nellie.link.automatic.train.regression import EVEN, regress
from nellie.similarity.sparse import Flags, Floats, Ints

_FEWEST_LINKS = 100
_SURE = 0.5
_MORE_THAN_ONE = 0.4
_MOST_SHARE = 0.7
_LEAST_SHARE = 0.01
_PRIOR = np.array([4.0, 1.0, *neighbours.PRIOR.values()], np.float32)


@dataclass(frozen=True)
class Structure:
    """Weights for the graph's measures alone, and the `share` of the entities left over by the text that they link."""

    weights: Floats
    share: float

    def scores(self, measures: Floats) -> Floats:
        # One neighbour proves nothing against the text: a person's old and new address share their only one.
        lone = measures[neighbours.LONE_ROW] < 0
        # The weights were learned where every entity has a partner, with the rivals of both ends as examples.
        return np.asarray(
            self.weights @ _rows(measures) - EVEN + np.log(2 * self.share / (1 - self.share) ** 2) - 30 * lone
        )


def learn_structure(
    before: Structure | None,
    pairs: tuple[Ints, Ints],
    sizes: tuple[int, int],
    measures: Floats,
    confidence: Floats,
    by_text: Floats,
) -> Structure | None:
    """Every pair of an entity with a sure link is an example. `by_text` is the confidence that the text carries."""
    sure = confidence > _SURE
    if np.count_nonzero(sure & (measures[-len(neighbours.PRIOR)] > 0)) < _FEWEST_LINKS:
        return None
    left, right = (
        np.isin(end, end[sure], kind="table") & teaches(end, size) for end, size in zip(pairs, sizes, strict=True)
    )
    settled, rows, weights = np.flatnonzero(left | right), _rows(measures), before.weights if before else _PRIOR
    for _ in range(1 if before else 4):
        weights = regress(
            weights, _PRIOR, rows[:, settled], sure[settled].astype(float), np.zeros(len(settled), np.bool_)
        )
    # Among well connected entities: how often the graph points out a partner for those that the text left over,
    # against how often it does for those known to have one.
    # A single shared neighbour would not tell: where sources overlap little, strangers have one as often as partners.
    clear = (weights @ rows - EVEN > 0) & (measures[neighbours.SEVERAL_ROW] > _MORE_THAN_ONE)
    taken = [np.bincount(end, by_text, size) > 0.5 for end, size in zip(pairs, sizes, strict=True)]
    shares = []
    for side, (end, size) in enumerate(zip(pairs, sizes, strict=True)):
        connected = np.bincount(end[measures[neighbours.SEVERAL_ROW] > 0], minlength=size) > 0
        pointed = np.bincount(end[clear & (sure | ~taken[1 - side][pairs[1 - side]])], minlength=size) > 0
        over, known = (pointed[connected & group] for group in (~taken[side], taken[side]))
        shares.append(over.sum() / (len(over) + 20) / max(known.sum() / (len(known) + 1), 0.1))
    return Structure(weights, float(np.clip(np.mean(shares), _LEAST_SHARE, _MOST_SHARE)))


def worth_asking(i: Ints, j: Ints, confidence: Floats, sizes: tuple[int, int]) -> list[Flags]:
    """The entities to find candidates for by their neighbours: those without a sure link, and some to learn from."""
    return [
        (np.bincount(end[confidence > _SURE], minlength=size) == 0) | teaches(np.arange(size), size)
        for end, size in zip((i, j), sizes, strict=True)
    ]


def _rows(measures: Floats) -> Floats:
    return np.vstack([measures[[0, CLASS_ROW]], measures[-len(neighbours.PRIOR) :]])
