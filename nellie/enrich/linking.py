"""Links the graph's entities to those of a source that is not fused."""

import polars as pl

from nellie.enrich.graph import Graph, Surroundings
from nellie.enrich.settings import Step
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import SAME_AS


def link(graph: Graph, step: Step, number: int, around: Surroundings) -> Graph:
    assert step.source is not None
    found = around.link(graph.triples.select(TRIPLES.names()), step.source).select(
        graph.canonical("left"), "right", "confidence", evidence=pl.lit(f"matched in {step.source}")
    )
    decided = _decided(graph, around.decisions, around.references[step.source])
    accepted = decided.filter("same").select("left", "right", confidence=1.0, evidence=pl.lit("a person accepted it"))
    undecided = found.join(decided, on=["left", "right"], how="anti").join(accepted, on="right", how="anti")
    links = pl.concat([accepted, undecided]).filter(pl.col("left").is_in(graph.triples["s"].implode()))
    (name,) = graph.named([step.property]) if step.property else [SAME_AS]
    if name != SAME_AS:
        evidence = pl.format("{}, confidence {}", "evidence", pl.col("confidence").round(2))
        return graph.adding(links.select(s="left", p=pl.lit(name), o="right", evidence=evidence), number)
    # An IRI that has aliases of its own would start a chain of pointers.
    free = links.filter(~pl.col("right").is_in(graph.pointers["canonical"].implode()))
    return graph.pointing(free.rename({"right": "alias", "left": "canonical"}), number, renamed=False)


def _decided(graph: Graph, decisions: pl.DataFrame, reference: pl.DataFrame) -> pl.DataFrame:
    """The decisions that bear on the reference, with its IRI on the right."""
    both_ways = pl.concat([decisions, decisions.select(left="right", right="left", same="same")])
    return both_ways.filter(pl.col("right").is_in(reference["s"].implode())).with_columns(graph.canonical("left"))
