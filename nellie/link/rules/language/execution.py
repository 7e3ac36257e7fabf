"""Runs a specification: the cheapest indexed joins that cannot miss a link, then the whole rule on what they find."""

from dataclasses import replace
from functools import reduce

import numpy as np
import polars as pl

from nellie.errors import ConfigError
from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.parser import highest_score
from nellie.link.rules.language.similarities import Similarity
from nellie.link.rules.language.syntax import Atom, Combination, Specification, atoms
from nellie.similarity.comparison import TOLERANCE, Floats, Ints, Pairs, reaches

# Entities by their positions.
MATCHES = pl.Schema({"left": pl.Int64, "right": pl.Int64, "score": pl.Float64})
_SAMPLE = 4000
_MOST_MATCHES = 30_000_000


def random_pairs(left_count: int, right_count: int, size: int) -> Pairs:
    """The same every time; all pairs if there are no more than `size`."""
    if left_count * right_count <= size:
        return np.divmod(np.arange(left_count * right_count), max(right_count, 1))
    generator = np.random.default_rng(0)
    return generator.integers(left_count, size=size), generator.integers(right_count, size=size)


def bipartite(pairs: pl.DataFrame) -> pl.DataFrame:
    """Pairs of positions as the edges of one graph, whose left nodes are even and whose right nodes are odd."""
    return pairs.select(left=2 * pl.col("left"), right=2 * pl.col("right") + 1)


class Executor:
    """Without `self_links`, an entity that is on both sides is not its own partner."""

    def __init__(self, left: Entities, right: Entities, *, self_links: bool = True) -> None:
        self.left, self.right = left, right
        self.comparisons = 0
        self._twins = np.full(len(left), -1) if self_links else right.positions(left.ids).fill_null(-1).to_numpy()
        self._similarities: dict[Atom, Similarity] = {}
        self._costs: dict[Atom, float] = {}

    def positions(self, pairs: pl.DataFrame) -> pl.DataFrame:
        """Those pairs of IRIs that run from a left to a right entity, as positions."""
        found = {"left": self.left.positions(pairs["left"]), "right": self.right.positions(pairs["right"])}
        return pl.DataFrame(found).drop_nulls()

    def similarity(self, atom: Atom) -> Similarity:
        key = replace(atom, threshold=0)
        if key not in self._similarities:
            self._similarities[key] = Similarity(key, self.left, self.right)
        return self._similarities[key]

    def warnings(self, specification: Specification) -> list[str]:
        return list(dict.fromkeys(text for atom in atoms(specification) for text in self.similarity(atom).warnings))

    def matches(self, specification: Specification) -> pl.DataFrame:
        found = [pl.DataFrame(schema=MATCHES)]
        # A wrong name is reported even in a part that no pair gets to.
        self.warnings(specification)
        for atom in dict.fromkeys(self.plan(specification)):
            joined = 0
            for left, right, scores in self.similarity(atom).join(atom.threshold):
                joined += len(left)
                if isinstance(specification, Combination):
                    scores = self.scores(specification, left, right)
                found.append(
                    pl.DataFrame([left, right, scores], MATCHES).filter((scores > 0) & (self._twins[left] != right))
                )
                if sum(map(len, found)) > _MOST_MATCHES:
                    raise ConfigError(f"{atom.call()} matches over {_MOST_MATCHES:,} pairs; make the rule stricter")
            self.comparisons += max(joined, int(self.similarity(atom).work(atom.threshold)))
        return pl.concat(found).group_by("left", "right").max().sort("left", "right")

    def scores(self, specification: Specification, left: Ints, right: Ints) -> Floats:
        """Zero for the pairs that the specification does not link."""
        if isinstance(specification, Atom):
            scores = self.similarity(specification).scores(left, right)
        elif specification.operator in ("AND", "MIN", "MINUS"):
            scores = self._narrowed(specification, left, right)
        else:
            parts = [self.scores(part, left, right) for part in specification.parts]
            if specification.operator == "ADD":
                scores = reduce(np.add, map(np.multiply, specification.weights, parts))
            elif specification.operator == "XOR":
                scores = np.where((parts[0] > 0) & (parts[1] > 0), 0, parts[0] + parts[1])
            else:
                scores = reduce(np.maximum, parts)
        return np.where(reaches(scores, specification.threshold), scores, 0)

    def _narrowed(self, specification: Combination, left: Ints, right: Ints) -> Floats:
        """Each part sees only the pairs that the parts before it have left."""
        scores = self.scores(specification.parts[0], left, right)
        for part in specification.parts[1:]:
            alive = np.flatnonzero(scores)
            other = self.scores(part, left[alive], right[alive])
            minus = specification.operator == "MINUS"
            scores[alive] = scores[alive] * (other == 0) if minus else np.minimum(scores[alive], other)
        return scores

    def plan(self, specification: Specification, floor: float = 0) -> list[Atom]:
        """Joins that between them find every pair that the specification scores at `floor` or above."""
        floor = max(floor, specification.threshold)
        if isinstance(specification, Atom):
            return [replace(specification, threshold=floor)]
        parts = specification.parts
        if specification.operator == "MINUS":
            return self.plan(parts[0], floor)
        if specification.operator in ("AND", "MIN"):
            return min((self.plan(part, floor) for part in parts), key=self._cost)
        if specification.operator != "ADD":
            return [atom for part in parts for atom in self.plan(part, floor)]
        return self._plan_sum(specification, floor - TOLERANCE)

    def _plan_sum(self, total: Combination, floor: float) -> list[Atom]:
        """Grant the costliest parts their highest scores. One of the others must reach the mean of what still lacks."""
        mean = floor / sum(total.weights)
        rest = sorted(zip(total.weights, total.parts, strict=True), key=lambda p: self._cost(self.plan(p[1], mean)))
        options: list[list[Atom]] = []
        while rest and (floor > TOLERANCE or not options):
            mean = floor / sum(weight for weight, _ in rest)
            options.append([atom for _, part in rest for atom in self.plan(part, mean)])
            weight, part = rest.pop()
            floor -= weight * highest_score(part)
        return min(options, key=self._cost)

    def _cost(self, plan: list[Atom]) -> float:
        """The index's work on distinct values, and the pairs of entities that come of it, estimated from a sample."""
        sizes = len(self.left), len(self.right)
        for atom in plan:
            if atom not in self._costs:
                similarity = self.similarity(atom)
                hits = reaches(similarity.scores(*random_pairs(*sizes, _SAMPLE)), atom.threshold)
                share = hits.sum() / max(len(hits), 1)
                self._costs[atom] = similarity.work(atom.threshold) + 10 * share * sizes[0] * sizes[1]
        return sum(self._costs[atom] for atom in plan)
