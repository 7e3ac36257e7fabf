"""The triples that a model learns from, split for an honest test and numbered."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from nellie.errors import NellieError
from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import SAME_AS

Ids = NDArray[np.int64]

_HELD_OUT_SHARE = 0.1
_MOST_VALIDATION, _MOST_TEST = 1_000, 5_000
_TRIPLE = TRIPLES.names()


@dataclass(frozen=True)
class Split:
    train: pl.DataFrame
    validation: pl.DataFrame
    test: pl.DataFrame

    @property
    def facts(self) -> pl.DataFrame:
        return pl.concat([self.train, self.validation, self.test])


@dataclass(frozen=True)
class Names:
    """The terms that have an embedding, sorted. A term's position is its number."""

    entities: pl.Series
    properties: pl.Series

    @classmethod
    def of(cls, facts: pl.DataFrame) -> "Names":
        return cls(entities_of(facts), facts["p"].unique().sort())

    def questions(self, facts: pl.DataFrame) -> Ids:
        """Rows of entity, relation and answer: every fact, and then every fact asked backwards.

        The inverse of a property is a relation of its own. Facts with an unknown term are left out.
        """
        numbers = facts.select(
            pl.col(column).replace_strict(names, range(len(names)), default=None, return_dtype=pl.Int64)
            for column, names in zip(_TRIPLE, (self.entities, self.properties, self.entities), strict=True)
        )
        forwards = numbers.drop_nulls().to_numpy()
        backwards = forwards[:, ::-1] + [0, len(self.properties), 0]
        return np.concatenate([forwards, backwards])


def relations(triples: pl.DataFrame) -> pl.DataFrame:
    """The triples between two IRIs. Identity links say what a thing is called, not what is true of it."""
    between_iris = triples.filter(terms.is_iri(pl.col("s")), terms.is_iri(pl.col("o")), pl.col("p") != SAME_AS)
    return between_iris.select(_TRIPLE).unique().sort(_TRIPLE)


def entities_of(facts: pl.DataFrame) -> pl.Series:
    return pl.concat([facts["s"], facts["o"]]).unique().sort()


def split_facts(facts: pl.DataFrame, seed: int, place: str) -> Split:
    """Holds out random facts, but never the last one that teaches an entity or property."""
    shuffled = facts.sort(_TRIPLE)[np.random.default_rng(seed).permutation(facts.height)].with_row_index()
    mentions = shuffled.unpivot(index="index").group_by("value", pl.col("variable") == "p").agg(pl.col("index").max())
    spare = shuffled.filter(~pl.col("index").is_in(mentions["index"].implode()))
    share = min(int(facts.height * _HELD_OUT_SHARE), spare.height // 2)
    if not share:
        raise NellieError(
            f"{place} has too little to learn from: of its triples between IRIs ({facts.height:,}), too few can be "
            "spared for a test. Add sources whose entities refer to each other."
        )
    validation = spare.head(min(share, _MOST_VALIDATION))
    test = spare.slice(validation.height, min(share, _MOST_TEST))
    train = shuffled.join(pl.concat([validation, test]), on="index", how="anti")
    return Split(*(part.select(_TRIPLE).sort(_TRIPLE) for part in (train, validation, test)))
