"""What linking a pair of sources gives."""

from dataclasses import dataclass

import polars as pl

from nellie.link.model import Model

METHOD = "learned"


@dataclass(frozen=True)
class PairResult:
    """`links` and `candidates` (doubtful pairs, for review) are LINKS. `note` says why there are no links, if so.

    `model` is None if a source has no entities.
    """

    links: pl.DataFrame
    candidates: pl.DataFrame
    comparisons: int
    all_pairs: int
    class_pairs: pl.DataFrame
    note: str
    model: Model | None
