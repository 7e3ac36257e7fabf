"""Gives entities another authority, and properties other names. The old IRIs point to the new."""

import polars as pl

from nellie.enrich.graph import Graph, Surroundings, vocabulary_of
from nellie.enrich.settings import Step
from nellie.rdf.tables import TRIPLES


def conform_authority(graph: Graph, step: Step, number: int, _: Surroundings) -> Graph:
    old, new, term = f"<{step.old}", f"<{step.new}", pl.col("alias")
    moving = term.str.starts_with(old) & ~term.is_in(vocabulary_of(graph.triples).implode())
    if len(new) > len(old):
        moving &= ~term.str.starts_with(new)
    moves = graph.used().to_frame("alias").filter(moving).with_columns(canonical=new + term.str.strip_prefix(old))
    return _renamed(graph, moves, number)


def conform_predicates(graph: Graph, step: Step, number: int, _: Surroundings) -> Graph:
    moves = pl.DataFrame({"alias": graph.named(step.rename), "canonical": [f"<{new}>" for new in step.rename.values()]})
    in_use = pl.col("alias").is_in(graph.triples["p"].unique().implode())
    return _renamed(graph, moves.filter(in_use, pl.col("alias").is_first_distinct()), number)


def _renamed(graph: Graph, moves: pl.DataFrame, number: int) -> Graph:
    """A new IRI that belongs to another thing already makes the two one, under that thing's canonical IRI."""
    owner = graph.canonical("canonical")
    is_taken = (owner != pl.col("canonical")) & (owner != pl.col("alias"))
    owner_after = owner.replace(moves["alias"], moves["canonical"])
    moves = moves.with_columns(canonical=pl.when(is_taken).then(owner_after).otherwise("canonical"))

    def moved(*columns: str) -> pl.Expr:
        return pl.col(*columns).replace(moves["alias"], moves["canonical"])

    triples = graph.triples.with_columns(moved(*TRIPLES)).sort("step", "evidence")
    renamed = Graph(triples.unique(TRIPLES.names(), keep="first"), graph.pointers.with_columns(moved("canonical")))
    return renamed.pointing(moves.with_columns(evidence=pl.lit("renamed"), confidence=1.0), number, renamed=True)
