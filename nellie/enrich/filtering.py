"""Keeps a part of the graph, by property, class and language."""

import polars as pl

from nellie.enrich.graph import Graph, Surroundings
from nellie.enrich.settings import Step
from nellie.rdf import terms
from nellie.rdf.vocabulary import SUBCLASS_OF, TYPE


def keep_part(graph: Graph, step: Step, _number: int, _: Surroundings) -> Graph:
    triples = graph.triples
    wanted = pl.col("p").is_in(graph.named(step.keep)) if step.keep else ~pl.col("p").is_in(graph.named(step.drop))
    if step.classes:
        members = instances(triples, graph.named(step.classes))
        parts = triples.filter(terms.is_blank(pl.col("o")))["o"]
        wanted &= pl.col("s").is_in(pl.concat([members, parts]).implode())
    if step.languages:
        tag = terms.language(pl.col("o")) + "-"
        wanted &= pl.any_horizontal(tag.str.starts_with(f"{name.lower()}-") for name in step.languages).fill_null(True)
    kept = Graph(_without_orphans(triples.filter(wanted), triples), graph.pointers)
    before = graph.used()
    gone = before.filter(~before.is_in(kept.used().implode()))
    return Graph(kept.triples, graph.pointers.filter(~pl.col("canonical").is_in(gone.implode())))


def instances(triples: pl.DataFrame, classes: list[str]) -> pl.Series:
    """Those of subclasses too."""
    hierarchy = triples.filter(p=SUBCLASS_OF)
    found = frontier = set(classes)
    while frontier := set(hierarchy.filter(pl.col("o").is_in(frontier))["s"]) - found:
        found = found | frontier
    return triples.filter(pl.col("o").is_in(found), p=TYPE)["s"]


def _without_orphans(kept: pl.DataFrame, before: pl.DataFrame) -> pl.DataFrame:
    """A blank node goes with the last triple that led to it."""
    parts = before.filter(terms.is_blank(pl.col("o")))["o"].implode()
    while True:
        reached = kept.filter(terms.is_blank(pl.col("o")))["o"].implode()
        rest = kept.filter(~pl.col("s").is_in(parts) | pl.col("s").is_in(reached))
        if rest.height == kept.height:
            return rest
        kept = rest
