"""The space that learners search: the best measure for each pair of properties, scored once on the likely pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from nellie.errors import ConfigError
from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.execution import MATCHES, random_pairs
from nellie.link.rules.language.preprocessing import preprocess
from nellie.link.rules.language.similarities import Similarity
from nellie.link.rules.language.syntax import TEXT_MEASURES, Atom, Field, Step
from nellie.link.rules.learners.fitness import (
    LEVELS,
    ExampleFitness,
    Examples,
    Fitness,
    PseudoFitness,
    levels,
    net_worth,
)
from nellie.link.rules.learners.properties import field_pairs
from nellie.similarity.comparison import TOLERANCE, Floats, Pairs

_LOWEST_LEVEL = 10
_SAMPLE = 3000


@dataclass(frozen=True)
class Dimension:
    """One measure on one pair of properties: an axis of the similarity space.

    `pairs` are all that reach the level `floor`; more than LEVELS if even the identical ones are too many.
    """

    atom: Atom
    similarity: Similarity
    floor: int
    pairs: pl.DataFrame
    f_measure: float


@dataclass(frozen=True)
class Space:
    """The similarity space in which a learner searches for a specification.

    `scores` has a row for each dimension and a column for each pair that reaches the floor of some dimension.

    `unseen` is the most that any other pair can score. A specification that would link such a pair cannot be judged
    here, and is too lenient to be worth it.
    """

    dimensions: list[Dimension]
    scores: Floats
    unseen: Floats
    fitness: Fitness


class Training:
    def __init__(self, left: Entities, right: Entities, examples: Examples | None) -> None:
        self._left, self._right, self._examples = left, right, examples
        self._sizes = len(left), len(right)
        self._twins = right.positions(left.ids).fill_null(-1).to_numpy()
        self._budget = 2000 + 5 * max(min(self._sizes), len(examples.same[0]) if examples else 0)

    def dimensions(self, measures: Sequence[str], coverage: float) -> list[Dimension]:
        """The best first."""
        found = (self._best(*pair, measures) for pair in field_pairs(self._left, self._right, coverage))
        return sorted(filter(None, found), key=lambda dimension: -dimension.f_measure)

    def space(self, dimensions: list[Dimension]) -> Space:
        pairs = _ends(pl.concat(each.pairs.drop("score") for each in dimensions).unique().sort("left", "right"))
        scores = np.array([dimension.similarity.scores(*pairs) for dimension in dimensions])
        unseen = np.array([min(dimension.floor / LEVELS - 10 * TOLERANCE, 1) for dimension in dimensions])
        return Space(dimensions, scores, unseen, self._fitness(pairs))

    def _fitness(self, pairs: Pairs) -> Fitness:
        return ExampleFitness(pairs, self._examples) if self._examples else PseudoFitness(pairs, self._sizes)

    def _best(self, ours: Field, theirs: Field, measures: Sequence[str]) -> Dimension | None:
        plain = Atom("", (ours,), (theirs,))
        tidy = self._cleaned(self._cleaned(plain, "nolang"), "lowercase")
        tried = (self._dimension(replace(tidy if name in TEXT_MEASURES else plain, measure=name)) for name in measures)
        best = max(filter(None, tried), key=lambda dimension: dimension.f_measure, default=None)
        for function in ("removebraces", "regularalphabet"):
            if best and best.atom.measure in TEXT_MEASURES:
                atom = self._cleaned(best.atom, function)
                cleaner = self._dimension(atom) if atom != best.atom else None
                best = cleaner if cleaner and net_worth(cleaner.f_measure, 1) > best.f_measure else best
        return best

    def _cleaned(self, atom: Atom, function: str) -> Atom:
        """With one more step on both sides, if it changes a value and the user has not chosen the steps."""
        steps = (Step(function),)
        sides = ((self._left, atom.left[0]), (self._right, atom.right[0]))
        values = pl.concat(entities.values(field)["value"] for entities, field in sides)
        if self._left.declarations or self._right.declarations or preprocess(values, steps).equals(values):
            return atom
        ours, theirs = (Field(field.name, field.steps + steps) for _, field in sides)
        return replace(atom, left=(ours,), right=(theirs,))

    def _dimension(self, atom: Atom) -> Dimension | None:
        try:
            similarity = Similarity(atom, self._left, self._right)
        except ConfigError:
            # A measure of numbers or places, on text.
            return None
        floor, pairs = self._closest(similarity)
        if floor > LEVELS:
            return Dimension(atom, similarity, floor, pairs, 0)
        f_measure, _ = self._fitness(_ends(pairs)).best_level(levels(pairs["score"].to_numpy()), floor)
        return Dimension(atom, similarity, floor, pairs, f_measure)

    def _closest(self, similarity: Similarity) -> tuple[int, pl.DataFrame]:
        """The lowest level that leaves no more pairs than the budget, and those pairs."""
        sample = np.sort(levels(similarity.scores(*random_pairs(*self._sizes, _SAMPLE))))[::-1]
        # A sample only rules out the levels that are far too low.
        rank = 3 + 2 * self._budget * len(sample) // (self._sizes[0] * self._sizes[1])
        floor = max(_LOWEST_LEVEL, int(sample[rank]) + 1 if rank < len(sample) else 0)
        pairs = pl.DataFrame(schema=MATCHES)
        for block in similarity.join(floor / LEVELS) if floor <= LEVELS else ():
            left, right, scores = block
            found = pl.DataFrame(list(block), MATCHES).filter((levels(scores) >= floor) & (self._twins[left] != right))
            pairs = pl.concat([pairs, found]).group_by("left", "right").max()
            if len(pairs) > self._budget:
                reached = levels(pairs["score"].to_numpy())
                floor = int(np.sort(reached)[-self._budget - 1]) + 1
                pairs = pairs.filter(reached >= floor)
        return floor, pairs


def _ends(pairs: pl.DataFrame) -> Pairs:
    return pairs["left"].to_numpy(), pairs["right"].to_numpy()
