"""Which judged pairs become links, and which are left for a person to review."""

import numpy as np

from nellie.link.automatic.train.model import Judged
from nellie.similarity.sparse import Flags, Floats, ranks

# Recall counts for this much of precision: a wrong merge costs more than a missed one.
_BETA = 0.8
_LEAST_CUT_OFF = 0.51
_WORTH_REVIEW = 0.1


def cut_off(confidence: Floats) -> float:
    """The confidence from which linking gives the best expected F-measure, but never an even chance."""
    ordered = -np.sort(-confidence)
    expected = np.cumsum(ordered) / (np.arange(1, len(ordered) + 1) + _BETA**2 * ordered.sum())
    return max(float(expected.max(initial=0)), _LEAST_CUT_OFF)


def decide(judged: Judged, least: float) -> tuple[Flags, Flags]:
    """Links and candidates. A link is the best of at least one of its ends, so that duplicates form no long chains."""
    likely = np.flatnonzero(judged.confidence >= least)
    scores = judged.scores[likely]
    linked = np.zeros(len(judged.confidence), np.bool_)
    linked[likely] = (ranks(judged.i[likely], scores) == 0) | (ranks(judged.j[likely], scores) == 0)
    return linked, ~linked & (judged.confidence >= min(_WORTH_REVIEW, least))
