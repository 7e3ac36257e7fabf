"""Adds what others say about the IRIs that our sources only mention."""

import polars as pl

from nellie.enrich.graph import Graph, Surroundings, vocabulary_of
from nellie.enrich.settings import Step
from nellie.rdf import terms
from nellie.rdf.vocabulary import SAME_AS, TYPE


def dereference(graph: Graph, step: Step, number: int, around: Surroundings) -> Graph:
    found = look_up(graph, graph.named(step.via), step.source, around)
    return graph.adding(found.filter(pl.col("p").is_in(graph.named(step.properties))), number)


def look_up(graph: Graph, via: list[str], source: str | None, around: Surroundings) -> pl.DataFrame:
    """Triples in canonical terms, with their `evidence` and the property (`via`) that led to them."""
    addresses = _foreign_iris(graph, via, around.described)
    iris = addresses["iri"].unique().sort()
    said = around.references[source] if source else around.fetch(iris)
    # A foreign blank node has no lasting name, and foreign identity links have not been through refinement.
    usable = said.filter(~terms.is_blank(pl.col("o")), ~pl.col("o").str.starts_with("<<"), pl.col("p") != SAME_AS)
    found = addresses.join(usable, left_on="iri", right_on="s")
    evidence = pl.lit(f"{source} on " if source else "fetched from ") + terms.bare(pl.col("iri"))
    return found.select("s", graph.canonical("p", "o"), "via", evidence=evidence)


def _foreign_iris(graph: Graph, via: list[str], described: pl.Series) -> pl.DataFrame:
    """Each `iri` that no source describes, with the entity `s` that it names."""
    triples, pointers = graph.triples, graph.pointers
    objects = graph.facts().filter(terms.is_iri(pl.col("o")), pl.col("p").is_in(via) if via else pl.col("p") != TYPE)
    values = objects.select(s="o", via="p").unique()
    others = pointers.select(s="canonical", iri="alias")
    found = [values.with_columns(iri="s"), values.join(others, on="s")]
    if not via or SAME_AS in via:
        entities = triples.select("s").unique().filter(~pl.col("s").is_in(vocabulary_of(triples).implode()))
        found.append(entities.with_columns(via=pl.lit(SAME_AS)).join(others, on="s"))
    # Nobody serves the IRIs that an earlier step made up.
    ours = pl.concat([described, pointers.filter("renamed")["canonical"]])
    return pl.concat(found).filter(~pl.col("iri").is_in(ours.implode()))
