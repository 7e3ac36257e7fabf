"""Filtered ranks of held-out facts, and the figures that sum them up."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import torch
from numpy.typing import NDArray
from pykeen.evaluation.ranks import Ranks

from nellie.predict.answers import Answers
from nellie.predict.model import Model

_SCORES_AT_ONCE = 2**22


@dataclass(frozen=True)
class Metrics:
    hits_at_1: float
    hits_at_3: float
    hits_at_10: float
    mrr: float

    @classmethod
    def of(cls, ranks: NDArray[np.float64]) -> "Metrics":
        return cls(*(round(float(part.mean()), 4) for part in (ranks <= 1, ranks <= 3, ranks <= 10, 1 / ranks)))


@torch.no_grad()
def filtered_ranks(
    model: Model, facts: pl.DataFrame, known: Answers, candidates: pl.Series | None = None
) -> NDArray[np.float64]:
    """Two rows: the rank of each fact's object, and of its subject, among the answers that are not `known`.

    Tied answers share their mean rank. `known` includes `facts`.
    """
    model.network.eval()
    entities = model.names.entities
    barred = np.flatnonzero(~entities.is_in(candidates.implode())) if candidates is not None else np.empty(0, np.int64)
    rows = model.names.questions(facts)
    size = max(16, _SCORES_AT_ONCE // len(entities))
    ranks = []
    for batch in np.split(rows, range(size, len(rows), size)):
        # A model that has diverged must come last, not first.
        scores = model.scores(batch).nan_to_num_(nan=0.0)
        true = model.tensor(batch[:, 2:])
        true_scores = scores.gather(1, true)
        scores[tuple(map(model.tensor, known.to(batch)))] = -torch.inf
        scores[:, model.tensor(barred)] = -torch.inf
        ranks.append(Ranks.from_scores(true_scores, scores.scatter_(1, true, true_scores)).realistic)
    return torch.cat(ranks).cpu().numpy().astype(np.float64).reshape(2, -1)
