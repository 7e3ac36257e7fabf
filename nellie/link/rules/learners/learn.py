"""Learns a specification for two sets of entities, on a sample if they are large."""

from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b

import polars as pl

from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.syntax import Specification
from nellie.link.rules.learners import euclid, wombat
from nellie.link.rules.learners.fitness import Examples
from nellie.link.rules.learners.space import Dimension, Training
from nellie.link.rules.settings import Method, PairMethod
from nellie.similarity.comparison import Pairs

# From the training pairs and their measures, best first, to a specification and its F-measure.
Learner = Callable[[Training, list[Dimension]], tuple[Specification, float]]


@dataclass(frozen=True)
class Learned:
    specification: Specification
    # The pseudo-F-measure if there were no examples.
    f_measure: float
    examples: int

    def quality(self) -> str:
        if self.examples:
            return f"F-measure {self.f_measure:.3f} on {self.examples:,} examples"
        return f"pseudo-F-measure {self.f_measure:.3f}"


def _wombat_simple(training: Training, dimensions: list[Dimension]) -> tuple[Specification, float]:
    return wombat.Search(training.space(dimensions)).simple()


def _wombat_complete(training: Training, dimensions: list[Dimension]) -> tuple[Specification, float]:
    return wombat.Search(training.space(dimensions)).complete()


def _euclid_linear(training: Training, dimensions: list[Dimension]) -> tuple[Specification, float]:
    return euclid.linear(training.space(dimensions[: euclid.DIMENSIONS]))


def _euclid_conjunctive(training: Training, dimensions: list[Dimension]) -> tuple[Specification, float]:
    return euclid.boolean(training.space(dimensions[: euclid.DIMENSIONS]), "AND")


def _euclid_disjunctive(training: Training, dimensions: list[Dimension]) -> tuple[Specification, float]:
    return euclid.boolean(training.space(dimensions[: euclid.DIMENSIONS]), "OR")


LEARNERS: dict[Method, Learner] = {
    "wombat-simple": _wombat_simple,
    "wombat-complete": _wombat_complete,
    "euclid-linear": _euclid_linear,
    "euclid-conjunctive": _euclid_conjunctive,
    "euclid-disjunctive": _euclid_disjunctive,
}


def learn(
    learner: Learner, entry: PairMethod, left: Entities, right: Entities, examples: pl.DataFrame | None
) -> Learned | None:
    """The specification that the learner finds for two sets of entities.

    `examples` are DECISIONS from `left` to `right`, at least one of them `same`. None if nothing links a pair.
    """
    if not (len(left) and len(right)):
        return None
    size = entry.sample_size
    training, used = _unsupervised(left, right, size) if examples is None else _supervised(left, right, examples, size)
    dimensions = training.dimensions(entry.measures, entry.coverage)
    if not dimensions or not dimensions[0].f_measure:
        return None
    return Learned(*learner(training, dimensions), used)


def _sample(ids: pl.Series, size: int) -> pl.Series:
    """By hash, so that a few more entities in a source change few of the sample."""
    ids = ids.unique()
    return ids.gather(pl.Series([blake2b(id_.encode()).hexdigest() for id_ in ids]).arg_sort().head(size))


def _unsupervised(left: Entities, right: Entities, sample_size: int) -> tuple[Training, int]:
    """The NELLIE paper's Algorithm 1: only the smaller side is sampled, so its sample keeps all its partners."""
    if len(left) <= len(right):
        return Training(left.only(_sample(left.ids, sample_size)), right, None), 0
    return Training(left, right.only(_sample(right.ids, sample_size)), None), 0


def complete_side(left: Entities, right: Entities, examples: pl.DataFrame) -> str:
    """The side whose entities are taken to have all their partners in the examples.

    It is the smaller side, unless its entities have several partners, of which the examples may hold only some.
    """
    smaller, larger = ("left", "right") if len(left) <= len(right) else ("right", "left")
    same = examples.filter("same")
    return larger if same[smaller].n_unique() < 0.9 * same[larger].n_unique() else smaller


def _supervised(left: Entities, right: Entities, examples: pl.DataFrame, sample_size: int) -> tuple[Training, int]:
    """The examples' entities on one side against the whole other side, where every other partner counts as wrong."""
    sides, columns = [left, right], ("left", "right")
    complete = columns.index(complete_side(left, right, examples))
    chosen = [_sample(part[columns[complete]], sample_size) for part in examples.partition_by("same")]
    sides[complete] = sides[complete].only(pl.concat(chosen))

    def positions(pairs: pl.DataFrame) -> Pairs:
        found = pl.DataFrame({c: side.positions(pairs[c]) for c, side in zip(columns, sides, strict=True)}).drop_nulls()
        return found["left"].to_numpy(), found["right"].to_numpy()

    known = Examples(positions(examples.filter("same")), positions(examples.filter(~pl.col("same"))), complete)
    return Training(sides[0], sides[1], known), len(known.same[0])
