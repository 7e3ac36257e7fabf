"""Evidence from the graph: two entities are likelier the same if what they are related to is already linked.

As in PARIS (Suchanek, Abiteboul and Senellart), a relation counts by how functional it is: sharing a neighbour says
much when few entities stand in that relation to it.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix, hstack

from nellie.link.automatic.compare.comparators import ramps
from nellie.link.automatic.describe.entity_graph import Graph
from nellie.link.automatic.describe.source_layout import Layout
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints

# Doubtful links count too, by their confidence: a graph with few sure ones would never get going.
LIKELY = 0.15
_MOST_LINKS = 5
PRIOR = {
    "a little": 0.5,
    "some": 1.0,
    "most": 1.0,
    "one": 0.5,
    "several": 1.0,
    "many": 1.0,
    "of all": 1.0,
    "same relations": 1.0,
    "functional": 1.0,
    "very functional": 1.0,
    "others": 0.5,
    "contradicted": 0.5,
    "lone": 0.0,
}
LONE_ROW, SEVERAL_ROW = (list(PRIOR).index(name) - len(PRIOR) for name in ("lone", "several"))


def relations(graph: Graph, layout: Layout, entities: pl.Series) -> pl.DataFrame:
    """`entity`, `relation` and `neighbour` in both directions.

    A neighbour whose values are part of the entity's description is left out: its link would only echo the entity's.
    """
    positions = entities.to_frame("node").with_row_index()
    edges = graph.edges.join(positions.rename({"node": "s", "index": "from"}), on="s")
    edges = edges.join(positions.rename({"node": "o", "index": "to"}), on="o")
    p, properties = pl.col("p"), edges["p"].unique().sort()
    number = p.cast(pl.Enum(properties)).to_physical().cast(pl.UInt32)
    forward = edges.filter(~p.is_in(layout.parts)).select(entity="from", relation=number, neighbour="to")
    inverse = number + len(properties)
    backward = edges.filter(~p.is_in(layout.wrappers)).select(entity="to", relation=inverse, neighbour="from")
    return pl.concat([forward, backward]).sort(pl.all())


@dataclass(frozen=True)
class Neighbourhoods:
    """For each side, entities by the links that their neighbours have: in any relation, and relation by relation."""

    linked: list[csr_matrix]
    rarity: Floats
    related: list[csr_matrix]
    functionality: Floats
    degrees: list[Floats]

    def vectors(self) -> tuple[csr_matrix, csr_matrix]:
        left, right = [
            sparse.unit_rows(
                hstack(
                    [
                        sparse.rescaled(linked, self.rarity[linked.indices]),
                        sparse.rescaled(related, np.sqrt(self.functionality)[related.indices]),
                    ],
                    "csr",
                )
            )
            for linked, related in zip(self.linked, self.related, strict=True)
        ]
        return left, right

    def measure(self, i: Ints, j: Ints) -> Floats:
        squares = self.rarity**2
        shared = sparse.paired_products(self.linked[0], self.linked[1], i, j, squares)
        a, b = (self.linked[0] @ squares)[i], (self.linked[1] @ squares)[j]
        weights = np.stack([self.functionality, self.functionality**0.25], 1)
        functional, alike = sparse.paired_products(self.related[0], self.related[1], i, j, weights).T
        c, d = (self.related[0] @ weights[:, 1])[i], (self.related[1] @ weights[:, 1])[j]
        rows = [
            *ramps(shared / np.sqrt(np.maximum(a * b, 1e-9)), 0, 0.25, 0.55, 1),
            *ramps(shared, 0, 0.6, 1.8, 5),
            np.minimum(shared / np.sqrt(np.maximum(self.degrees[0][i] * self.degrees[1][j], 1)) * 2, 1),
            alike / np.sqrt(np.maximum(c * d, 1e-9)),
            *ramps(functional, 0, 0.5, 2),
            -np.minimum(np.log1p(np.maximum(np.maximum(a, b) - shared, 0)) / 3, 1),
            -np.minimum(np.maximum(np.minimum(a, b) - shared, 0) / 2, 1),
            -1.0 * (np.maximum(self.degrees[0][i], self.degrees[1][j]) <= 1),
        ]
        return np.stack(rows).astype(np.float32)


def neighbourhoods(
    edges: tuple[pl.DataFrame, pl.DataFrame],
    sizes: tuple[int, int],
    i: Ints,
    j: Ints,
    confidence: Floats,
    symmetric: bool,
) -> Neighbourhoods:
    likely = confidence > LIKELY
    i, j, confidence = i[likely], j[likely], confidence[likely]
    # A few links for each entity keep the joins below in proportion to the edges.
    if max(np.bincount(end).max(initial=0) for end in (i, j)) > _MOST_LINKS:
        best = (sparse.ranks(i, confidence) < _MOST_LINKS) & (sparse.ranks(j, confidence) < _MOST_LINKS)
        i, j, confidence = i[best], j[best], confidence[best]
    if symmetric:
        everyone = np.arange(sizes[0])
        i, j = np.concatenate([i, j, everyone]), np.concatenate([j, i, everyone])
        confidence = np.concatenate([confidence, confidence, np.ones(len(everyone))])
    links = pl.DataFrame({"0": i, "1": j}).cast(pl.UInt32).with_row_index("link")
    seen = [edges[side].join(links.select("link", neighbour=str(side)), on="neighbour") for side in (0, 1)]
    linked = [
        sparse.matrix_of(rows["entity"].to_numpy(), rows["link"].to_numpy(), (size, len(links)))
        for rows, size in zip(seen, sizes, strict=True)
    ]
    sharers = np.maximum(np.maximum(*(sparse.column_counts(matrix) for matrix in linked)), 1)
    rarity = np.sqrt(confidence) * np.log1p(max(sizes) / sharers) / np.log1p(max(sizes))
    pairs = _relation_pairs(seen, links)
    slots = [seen[side].join(pairs.select("pair", "reliability", relation=str(side)), on="relation") for side in (0, 1)]
    slot = pl.col("pair").cast(pl.Int64) * len(links) + pl.col("link")
    both = pl.concat(slots)
    columns = both.select(slot.rank("dense") - 1).to_series().to_numpy()
    example = np.zeros(int(columns.max(initial=0)) + bool(len(columns)), np.int64)
    example[columns] = np.arange(len(columns))
    related = [
        sparse.matrix_of(rows["entity"].to_numpy(), part, (size, len(example)))
        for rows, part, size in zip(slots, np.split(columns, [len(slots[0])]), sizes, strict=True)
    ]
    rivals = np.maximum(np.maximum(*(sparse.column_counts(matrix) for matrix in related)), 1)
    functionality = both["reliability"].to_numpy()[example] * confidence[both["link"].to_numpy()[example]] / rivals
    degrees = [
        np.bincount(edges[side]["entity"].to_numpy(), minlength=sizes[side]).astype(np.float32) for side in (0, 1)
    ]
    return Neighbourhoods(linked, rarity.astype(np.float32), related, functionality.astype(np.float32), degrees)


def _relation_pairs(seen: list[pl.DataFrame], links: pl.DataFrame) -> pl.DataFrame:
    """Relations that hold between the same linked entities on both sides, and how reliably they do."""
    left, right = (
        seen[side].join(links.select(owner="link", entity=str(side)), on="entity").select("owner", "link", "relation")
        for side in (0, 1)
    )
    left, right = (rows.with_columns(uses=pl.len().over("relation")) for rows in (left, right))
    together = left.join(right, on=["owner", "link"]).group_by("relation", "relation_right")
    counts = together.agg(pl.len(), pl.col("uses", "uses_right").first()).rename(
        {"relation": "0", "relation_right": "1"}
    )
    count = pl.col("len")
    leading = (count == count.max().over("0")) | (count == count.max().over("1"))
    reliability = count / (pl.min_horizontal("uses", "uses_right") + 1)
    pairs = counts.filter(leading, count >= 2, reliability > 0.1).select("0", "1", reliability=reliability)
    return pairs.sort("0", "1").with_row_index("pair")
