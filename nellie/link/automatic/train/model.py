"""What was learned about a pair of sources: enough to judge any further pair of their entities."""

from dataclasses import dataclass

import polars as pl

from nellie.link.automatic.compare.comparators import Channel
from nellie.link.automatic.describe.source_layout import Layout
from nellie.link.automatic.search.class_pairs import Kinds
from nellie.link.automatic.search.index import FieldWeights, Index
from nellie.link.automatic.train.em import Fit
from nellie.similarity.sparse import Floats, Ints


@dataclass(frozen=True)
class Judged:
    """Pairs of positions in the two lists of entities, with the log-odds of each and its confidence among rivals."""

    i: Ints
    j: Ints
    scores: Floats
    confidence: Floats


@dataclass(frozen=True)
class Model:
    """`drift` is the share of the entities that have changed since it was learned."""

    entities: tuple[pl.Series, pl.Series]
    layouts: tuple[Layout, Layout]
    kinds: tuple[Kinds, Kinds]
    affinity: Floats
    field_weights: FieldWeights
    index: Index
    crowding: tuple[Floats, Floats]
    channels: list[Channel]
    uses_neighbours: bool
    symmetric: bool
    fit: Fit
    judged: Judged
    cut_off: float
    drift: float = 0.0
