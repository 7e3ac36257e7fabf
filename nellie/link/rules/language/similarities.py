"""A measure lifted from values to entities: of several values, the best pair counts."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from nellie.errors import ConfigError
from nellie.link.rules.language.entities import Entities, side_by_side
from nellie.link.rules.language.preprocessing import without_language
from nellie.link.rules.language.syntax import TEXT_MEASURES, VECTOR_MEASURES, Atom, Field
from nellie.similarity.comparison import Floats, Groups, Ints, ScoredPairs, member_pairs
from nellie.similarity.measures import compare, readable


class _Values:
    """The distinct values of one side that a measure can read, and who has them."""

    def __init__(self, entities: Entities, fields: tuple[Field, ...], measure: str) -> None:
        held = side_by_side([entities.values(field) for field in fields])
        if measure not in TEXT_MEASURES:
            held = held.with_columns(without_language(pl.exclude("entity")))
        distinct = held.drop("entity").unique().sort(pl.all())
        usable = readable(measure, distinct)
        self.table = distinct.filter(usable)
        self.warning = None
        if not usable.all():
            kind = "numbers" if measure in VECTOR_MEASURES else "WKT in WGS 84, or latitude|longitude in degrees"
            example = ", ".join(distinct.filter(~usable).row(0))[:60]
            self.warning = (
                f"{measure} takes {kind}, and cannot read {(~usable).sum():,} of the {len(usable):,} values of "
                f"{'|'.join(map(str, fields))} in {entities.source}, such as {example!r}"
            )
            if not usable.any():
                raise ConfigError(f"{self.warning}; choose another measure, or preprocess them (AS number)")
        held = held.join(self.table.with_columns(place=pl.int_range(pl.len())), on=self.table.columns)
        owners, places = held.sort("entity", "place").select("entity", "place").to_numpy().T
        self.of_entity = Groups(owners, places, len(entities))
        self.holders = Groups(places, owners, len(self.table))

    def shown(self, places: Ints) -> pl.Series:
        text = self.table.select(pl.concat_str(pl.all(), separator=", ")).to_series()
        return text.extend_constant(None, 1).gather(places)


class Similarity:
    def __init__(self, atom: Atom, left: Entities, right: Entities) -> None:
        self._left, self._right = _Values(left, atom.left, atom.measure), _Values(right, atom.right, atom.measure)
        self.warnings = [side.warning for side in (self._left, self._right) if side.warning]
        for side, fields, entities in ((self._left, atom.left, left), (self._right, atom.right, right)):
            if side.table.is_empty():
                self.warnings.append(f"no entity in {entities.source} has a value for {'|'.join(map(str, fields))}")
        comparable = len(self._left.table) and len(self._right.table)
        self._comparison = compare(atom.measure, self._left.table, self._right.table) if comparable else None

    def scores(self, left: Ints, right: Ints) -> Floats:
        best = np.zeros(len(left))
        for pair, _, _, scores in self._value_scores(left, right):
            np.maximum.at(best, pair, scores)
        return best

    def best_values(self, left: Ints, right: Ints) -> tuple[Floats, pl.Series, pl.Series]:
        """The scores, and the two values that gave each; null where an entity has none."""
        best = np.full(len(left), -1.0)
        our_best, their_best = np.full(len(left), len(self._left.table)), np.full(len(left), len(self._right.table))
        for pair, ours, theirs, scores in self._value_scores(left, right):
            order = np.lexsort((-scores, pair))
            top = order[np.unique(pair[order], return_index=True)[1]]
            top = top[scores[top] > best[pair[top]]]
            best[pair[top]], our_best[pair[top]], their_best[pair[top]] = scores[top], ours[top], theirs[top]
        return np.maximum(best, 0), self._left.shown(our_best), self._right.shown(their_best)

    def work(self, threshold: float) -> float:
        return self._comparison.work(threshold) if self._comparison else 0

    def join(self, threshold: float) -> Iterator[ScoredPairs]:
        """The pairs of entities that reach the threshold, once for each pair of their values that does."""
        for ours, theirs, scores in self._comparison.join(threshold) if self._comparison else ():
            for pair, left, right in member_pairs(self._left.holders, self._right.holders, ours, theirs):
                yield left, right, scores[pair]

    def _value_scores(self, left: Ints, right: Ints) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
        if self._comparison:
            for pair, ours, theirs in member_pairs(self._left.of_entity, self._right.of_entity, left, right):
                yield pair, ours, theirs, self._comparison.scores(ours, theirs)
