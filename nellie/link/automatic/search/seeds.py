"""Pairs that are known, or sure enough to learn from, before any training."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from nellie.link.automatic.describe.encoded import Records
from nellie.link.automatic.describe.entity_graph import Graph
from nellie.link.automatic.describe.source_layout import Layout
from nellie.link.automatic.search.index import ends, pair_codes
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Floats, Ints

_LEAST_SIMILARITY = 0.35
_RUNNER_UP = 0.8


@dataclass(frozen=True)
class Given:
    """Pair codes. `same` holds what people accepted, and IRIs that both sources describe."""

    same: Ints
    different: Ints
    asserted: Ints

    def verdicts(self, codes: Ints) -> Ints:
        return np.isin(codes, self.same).astype(np.int8) - np.isin(codes, self.different)

    def likely(self) -> Ints:
        return np.setdiff1d(np.union1d(self.same, self.asserted), self.different)


def given_pairs(
    graphs: tuple[Graph, Graph], entities: tuple[pl.Series, pl.Series], known: pl.DataFrame, symmetric: bool
) -> Given:
    def codes(pairs: pl.DataFrame) -> Ints:
        if pairs.is_empty():
            return np.zeros(0, np.int64)
        a, b = pairs
        found = pl.DataFrame({"a": pl.concat([a, b]), "b": pl.concat([b, a])})
        found = found.join(entities[0].to_frame("a").with_row_index("i"), on="a")
        found = found.join(entities[1].to_frame("b").with_row_index("j"), on="b")
        found = found.filter(pl.col("i") < pl.col("j")) if symmetric else found
        return sparse.distinct(pair_codes(found["i"].to_numpy(), found["j"].to_numpy()))

    shared = entities[0].filter(entities[0].is_in(entities[1].implode()))
    return Given(
        same=np.union1d(codes(known.filter("same").drop("same")), codes(pl.DataFrame({"a": shared, "b": shared}))),
        different=codes(known.filter(~pl.col("same")).drop("same")),
        asserted=codes(pl.concat([graph.asserted for graph in graphs])),
    )


def equal_names(records: Records, layouts: tuple[Layout, Layout]) -> Ints:
    """Pairs with a name that nothing else has, punctuation aside. Redirects and synonyms have lent theirs."""
    holders = []
    for side, layout in enumerate(layouts):
        names = (records.incidence(side, layout.names[:3]) @ records.tokens.keys).tocoo()
        alone = np.bincount(names.col, minlength=names.shape[1])[names.col] == 1
        holder = np.full(names.shape[1], -1)
        holder[names.col[alone]] = names.row[alone]
        holders.append(holder)
    both = (holders[0] >= 0) & (holders[1] >= 0)
    return sparse.distinct(pair_codes(holders[0][both], holders[1][both]))


def clear_favourites(codes: Ints, similarity: Floats, named: Ints, symmetric: bool) -> Ints:
    """Pairs whose entities are each other's best: by a clear margin, or with an equal name."""
    i, j = ends(codes)
    if symmetric:
        rivals = np.split(sparse.best_of_others(np.concatenate([i, j]), np.tile(similarity, 2)), 2)
    else:
        rivals = [sparse.best_of_others(i, similarity), sparse.best_of_others(j, similarity)]
    mutual = similarity >= np.maximum(*rivals)
    clear = (similarity >= _LEAST_SIMILARITY) & (np.minimum(*rivals) < _RUNNER_UP * similarity)
    same_name: Flags = pl.Series(codes).is_in(pl.Series(named).implode()).to_numpy()
    return codes[np.flatnonzero(mutual & (clear | same_name))]
