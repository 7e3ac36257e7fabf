"""Links the graph's entities to those of a source that is not fused."""

import polars as pl

from nellie.enrich.graph import Graph, Surroundings
from nellie.enrich.settings import Step
from nellie.tables import TRIPLES
from nellie.vocabulary import SAME_AS


def link(graph: Graph, step: Step, number: int, around: Surroundings) -> Graph:
    assert step.source is not None
    links = around.link(graph.triples.select(TRIPLES.names()), step.source).with_columns(graph.canonical("left"))
    links = links.filter(pl.col("left").is_in(graph.triples["s"].implode())).with_columns(
        evidence=pl.lit(f"matched in {step.source} with confidence ") + pl.col("confidence").round(2).cast(pl.String)
    )
    (name,) = graph.named([step.property]) if step.property else [SAME_AS]
    if name != SAME_AS:
        return graph.adding(links.select("evidence", s="left", p=pl.lit(name), o="right"), number)
    # An IRI that has aliases of its own would start a chain of pointers.
    free = links.filter(~pl.col("right").is_in(graph.pointers["canonical"].implode()))
    return graph.pointing(free.select("evidence", alias="right", canonical="left"), number, renamed=False)
