"""The pairs that are worth comparing, gathered from several searches."""

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix

from nellie.link.automatic.describe.entity_graph import Graph
from nellie.link.automatic.search import index as search
from nellie.link.automatic.search.class_pairs import Kinds
from nellie.link.automatic.search.index import Index, ends, pair_codes
from nellie.similarity.sparse import Flags, Floats, Ints, distinct


def canonical(codes: Ints, symmetric: bool) -> Ints:
    """Within one source a pair counts once, and no entity is paired with itself."""
    if not symmetric:
        return codes
    i, j = ends(codes)
    return distinct(pair_codes(np.minimum(i, j), np.maximum(i, j))[i != j])


def related_pairs(graph: Graph) -> Ints:
    """A thing is not the thing that it refers to, although their descriptions share much."""
    positions = graph.entities.to_frame("node").with_row_index()
    edges = graph.edges.join(positions, left_on="s", right_on="node").join(positions, left_on="o", right_on="node")
    return canonical(pair_codes(edges["index"].to_numpy(), edges["index_right"].to_numpy()), symmetric=True)


def without(codes: Ints, others: Ints) -> Ints:
    """Sorted and without repeats."""
    found = pl.Series(distinct(codes))
    return found.filter(~found.is_in(pl.Series(others).implode())).to_numpy()


class Candidates:
    """Pair codes in the order they were found, with their overall similarity.

    `allowed` is by pair of classes. `related` is given when a source is linked with itself.
    """

    def __init__(self, index: Index, kinds: tuple[Kinds, Kinds], allowed: Flags, related: Ints | None) -> None:
        self.index, self.kinds, self.allowed, self.symmetric = index, kinds, allowed, related is not None
        self.barred = np.zeros(0, np.int64) if related is None else related
        self.codes: Ints = np.zeros(0, np.int64)
        self.similarity: Floats = np.zeros(0, np.float32)

    def add(self, codes: Ints) -> None:
        fresh = without(canonical(codes, self.symmetric), np.concatenate([self.codes, self.barred]))
        self.codes = np.concatenate([self.codes, fresh])
        self.similarity = np.concatenate([self.similarity, self.index.similarity(*ends(fresh))])

    def keep(self, wanted: Flags) -> None:
        self.codes, self.similarity = self.codes[wanted], self.similarity[wanted]

    def search(self, vectors: tuple[csr_matrix, csr_matrix], most: int, asking: list[Flags] | None = None) -> None:
        """Add the nearest of each entity that is `asking`, looked for only in the classes that go with its own."""
        population = max(len(kinds.of) for kinds in self.kinds)
        found = [self.codes[:0]]
        for side in (0,) if self.symmetric else (0, 1):
            scopes, scope_of = np.unique(self.allowed.T if side else self.allowed, axis=0, return_inverse=True)
            for number, scope in enumerate(scopes):
                queries = np.flatnonzero((scope_of[self.kinds[side].of] == number) & (asking[side] if asking else True))
                targets = np.flatnonzero(scope[self.kinds[1 - side].of])
                if len(queries) and len(targets):
                    rows = _rows(vectors[side], queries), _rows(vectors[1 - side], targets)
                    a, b = search.nearest(*rows, population, most + self.symmetric)
                    found.append(pair_codes(targets[b], queries[a]) if side else pair_codes(queries[a], targets[b]))
        self.add(np.concatenate(found))

    def crowding(self) -> tuple[Floats, Floats]:
        i, j = ends(self.codes)
        sizes = [len(kinds.of) for kinds in self.kinds]
        if self.symmetric:
            both = search.crowding(np.concatenate([i, j]), np.tile(self.similarity, 2), sizes[0])
            return both, both
        return search.crowding(i, self.similarity, sizes[0]), search.crowding(j, self.similarity, sizes[1])


def _rows(matrix: csr_matrix, rows: Ints) -> csr_matrix:
    return matrix if len(rows) == matrix.shape[0] else matrix[rows]
