"""Candidate pairs with all their measures, and the means to measure more."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from nellie.link.automatic.compare.attributes import Attribute, Kind
from nellie.link.automatic.compare.categories import CategoryComparator
from nellie.link.automatic.compare.measures import Comparator, Measure
from nellie.link.automatic.compare.values import Counts, ValueComparator
from nellie.link.automatic.describe.encoded import Records
from nellie.similarity.sparse import Floats, Ints
from nellie.tasks.runner import in_threads, run_tasks

_BY_VALUE = (Kind.TEXT, Kind.NUMBER, Kind.PLACE)


@dataclass(frozen=True)
class Pairs:
    """Entities `i` and `j`, their overall `similarity`, what is settled about them, and `measures`.

    `measures` is attributes by `Measure` by pairs.
    """

    i: Ints
    j: Ints
    similarity: Floats
    verdicts: Ints
    measures: Floats

    def __len__(self) -> int:
        return len(self.i)

    def only(self, chosen: Ints) -> "Pairs":
        return Pairs(*(getattr(self, column.name).take(chosen, -1) for column in fields(self)))

    def plus(self, more: "Pairs") -> "Pairs":
        return Pairs(*(np.concatenate([getattr(self, c.name), getattr(more, c.name)], -1) for c in fields(self)))


def set_up(
    attributes: Sequence[Attribute], records: Records, source: Ints, counts: Sequence[Counts | None] | None = None
) -> list[Comparator | None]:
    """A comparator for each attribute that is read from the records, and None for the others."""

    def comparator(at: int) -> Comparator | None:
        if attributes[at].kind in _BY_VALUE:
            return ValueComparator(attributes[at], records, source, counts[at] if counts else None)
        return CategoryComparator(attributes[at], records) if attributes[at].kind is Kind.CATEGORY else None

    return in_threads(comparator, range(len(attributes)))


def measure(comparators: Sequence[Comparator | None], i: Ints, j: Ints) -> Floats:
    """Attributes by `Measure` by pairs. An attribute without a comparator is missing."""
    found = np.zeros((len(comparators), len(Measure), len(i)), np.float32)
    ready = {at: comparator for at, comparator in enumerate(comparators) if comparator and len(i)}
    for at, rows in zip(ready, run_tasks(_compare, (i, j), [*ready.values()], [1] * len(ready)), strict=True):
        found[at] = rows
    return found


def _compare(pairs: tuple[Ints, Ints], comparator: Comparator) -> Floats:
    return comparator.compare(*pairs)
