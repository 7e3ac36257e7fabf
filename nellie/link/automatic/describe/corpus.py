"""The entities of all sources in one list, with all that linking needs of them but their values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from nellie.link.automatic.describe.dependents import find_owners
from nellie.link.automatic.describe.encoded import Records, build_records
from nellie.link.automatic.describe.entity_graph import Graph, read_graph, schema_terms
from nellie.link.automatic.describe.fields import describe
from nellie.link.automatic.describe.kinds import kinds_of
from nellie.link.automatic.describe.source_layout import Layout, learn_layout
from nellie.rdf.tables import Source
from nellie.similarity.sparse import Ints
from nellie.tasks.runner import in_threads
from nellie.tasks.spill import spilled


@dataclass(frozen=True)
class Corpus:
    """`entities` has the `iri`, `source` (a position), `class` and `kind` of each entity, source by source.

    An IRI that two sources describe is there twice. `edges` has `entity`, `relation` and `neighbour`, both ways.
    `owners` has each `dependent` node with the entities that are its `owner`.
    """

    graphs: list[Graph]
    layouts: list[Layout]
    entities: pl.DataFrame
    edges: pl.DataFrame
    owners: pl.DataFrame

    @property
    def source(self) -> Ints:
        return self.entities["source"].to_numpy()

    def positions(self, pairs: pl.DataFrame) -> tuple[Ints, Ints]:
        """The pairs of different entities that two columns of IRIs name."""
        if pairs.is_empty():
            return np.zeros(0, np.uint32), np.zeros(0, np.uint32)
        found, numbered = pairs.select(a=pl.nth(0), b=pl.nth(1)), self.entities.select("iri").with_row_index()
        for end, name in ("ai", "bj"):
            found = found.join(numbered.rename({"iri": end, "index": name}), on=end)
        found = found.filter(pl.col("i") != pl.col("j"))
        return found["i"].to_numpy(), found["j"].to_numpy()

    def records(self, only: Ints | None = None) -> Records:
        """The values of all entities, or of those at these ascending positions, which are then numbered from 0."""
        wanted = self.entities if only is None else self.entities[only]
        starts = np.searchsorted(wanted["source"].to_numpy(), np.arange(len(self.graphs) + 1))
        descriptions = [
            describe(graph, layout, wanted["iri"][int(start) : int(end)].rename("s"), int(start))
            if start < end or wanted.is_empty()
            else ()
            for graph, layout, start, end in zip(self.graphs, self.layouts, starts, starts[1:], strict=False)
        ]
        return build_records(descriptions, len(wanted))


def read_corpus(sources: Sequence[Source], layouts: list[Layout] | None = None) -> Corpus:
    """Read the sources, by the `layouts` of an earlier reading if there are any."""
    schema = pl.concat(schema_terms(source.skeleton) for source in sources).unique()
    graphs = in_threads(lambda source: read_graph(source, schema), sources)
    layouts = layouts or in_threads(learn_layout, graphs)
    entities = pl.concat(
        kinds.with_columns(iri=graph.entities, source=pl.lit(number, pl.Int32))
        for number, (graph, kinds) in enumerate(zip(graphs, in_threads(kinds_of, graphs), strict=True))
    ).rechunk()
    edges = _numbered_edges(graphs, layouts, entities)
    owners = find_owners(graphs, layouts, entities, edges)
    # A part's values are in its owner's description already, and its link would only echo the owner's.
    relation = 2 * pl.struct("source", "p").rank("dense").cast(pl.UInt32)
    edges = edges.with_columns(relation=relation)
    forward = edges.filter(~pl.col("part")).select(entity="from", relation="relation", neighbour="to")
    backward = edges.filter(~pl.col("wrapper")).select(entity="to", relation=pl.col("relation") + 1, neighbour="from")
    return Corpus(graphs, layouts, *spilled((entities, pl.concat([forward, backward]).sort(pl.all()), owners)))


def _numbered_edges(graphs: list[Graph], layouts: list[Layout], entities: pl.DataFrame) -> pl.DataFrame:
    p = pl.col("p")
    edges = pl.concat(
        graph.edges.with_columns(
            source=pl.lit(number, pl.Int32), part=p.is_in(layout.parts), wrapper=p.is_in(layout.wrappers)
        )
        for number, (graph, layout) in enumerate(zip(graphs, layouts, strict=True))
    )
    for end, name in (("s", "from"), ("o", "to")):
        edges = edges.join(entities.select("source", **{end: "iri"}).with_row_index(name), on=["source", end])
    return edges
