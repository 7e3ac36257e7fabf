"""What comparing two entities in one attribute gives."""

from enum import IntEnum
from typing import Protocol

import numpy as np

from nellie.similarity.sparse import Floats, Ints


class Measure(IntEnum):
    """The rows of a comparison. All are 0 where an entity lacks the attribute."""

    PRESENT = 0
    SIMILARITY = 1  # 1 only for equal values
    INFORMATION = 2  # in nats, how surprising it is that strangers share what they share
    CONTAINMENT = 3  # the share of the shorter value that the other has too
    SHARED_CODE = 4  # a rare word with a digit
    OTHER_CODE = 5  # each has a word with a digit that the other lacks
    OTHER_WORD = 6  # each has a rare word that the other lacks
    VARIANT = 7  # names that are equal but for a number, a code, or a word that tells variants apart
    MOST_INFORMATION = 8  # in nats, what equal values would have said


def ramp(values: Floats, low: float, high: float) -> Floats:
    """0 up to `low`, rising to 1 at `high`."""
    return np.clip((values - low) / (high - low), 0, 1)


class Comparator(Protocol):
    def compare(self, i: Ints, j: Ints) -> Floats:
        """A row for each `Measure`, and a column for each pair."""
