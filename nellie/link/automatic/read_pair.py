"""Two sources, read into all that linking needs of them before it has learned anything."""

from dataclasses import dataclass

import polars as pl

from nellie.link.automatic.compare.neighbours import relations
from nellie.link.automatic.describe.encoded import Records, build_records
from nellie.link.automatic.describe.entity_graph import Graph
from nellie.link.automatic.describe.fields import IRI_NAME, describe
from nellie.link.automatic.describe.source_layout import Layout, learn_layout
from nellie.link.automatic.search.candidates import related_pairs
from nellie.link.automatic.search.class_pairs import Kinds, kinds_of
from nellie.link.automatic.search.seeds import Given, given_pairs
from nellie.similarity.sparse import Flags, Ints
from nellie.tasks.runner import for_both_sides


@dataclass(frozen=True)
class Reading:
    """`named` marks the entities that stand on their own. `related` is set when a source is linked with itself."""

    entities: tuple[pl.Series, pl.Series]
    layouts: tuple[Layout, Layout]
    records: Records
    edges: tuple[pl.DataFrame, pl.DataFrame]
    kinds: tuple[Kinds, Kinds]
    named: list[Flags]
    given: Given
    related: Ints | None

    @property
    def sizes(self) -> tuple[int, int]:
        return len(self.entities[0]), len(self.entities[1])

    @property
    def symmetric(self) -> bool:
        return self.related is not None

    @property
    def uses_neighbours(self) -> bool:
        return all(len(side) for side in self.edges)


def read_pair(graphs: tuple[Graph, Graph], known: pl.DataFrame) -> Reading:
    symmetric, entities = graphs[0] is graphs[1], (graphs[0].entities, graphs[1].entities)
    layouts = for_both_sides(lambda side: learn_layout(graphs[side]))
    left, right = (describe(graphs[side], layouts[side], entities[side]) for side in (0, 1))
    records = build_records((left, right), (len(entities[0]), len(entities[1])))
    named = [records.sides[side].first_values([*layouts[side].names, IRI_NAME]) >= 0 for side in (0, 1)]
    if symmetric:
        # Within one source, a part such as an address is never the same as an entity of another class.
        parts = graphs[0].edges.filter(pl.col("p").is_in(layouts[0].parts))["o"]
        named = [side & ~entities[0].is_in(parts.implode()).to_numpy() for side in named]
    return Reading(
        entities=entities,
        layouts=layouts,
        records=records,
        edges=for_both_sides(lambda side: relations(graphs[side], layouts[side], entities[side])),
        kinds=(kinds_of(graphs[0]), kinds_of(graphs[1])),
        named=named,
        given=given_pairs(graphs, entities, known, symmetric),
        related=related_pairs(graphs[0]) if symmetric else None,
    )
