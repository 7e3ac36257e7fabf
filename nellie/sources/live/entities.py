"""Fetches the description of one entity, from an endpoint or from the entity's own IRI."""

import polars as pl

from nellie.errors import SourceError
from nellie.rdf.tables import TRIPLES
from nellie.rdf.terms import is_blank
from nellie.sources.intake import BadShare, Intake
from nellie.sources.readers import read_files
from nellie.sources.remote.client import HttpClient, HttpError
from nellie.sources.remote.download import download
from nellie.sources.remote.endpoint import Endpoint
from nellie.sources.remote.patterns import Patterns
from nellie.sources.syntaxes.jsonld import ContextLoader
from nellie.sources.syntaxes.quads import repair_triples

_DEPTHS = (1, 4, 16)


def description(triples: pl.DataFrame, entity: str) -> pl.DataFrame:
    """The entity's triples, and those of the blank nodes that hang from it."""
    return pl.concat(_levels(triples, entity))


def query_entity(endpoint: Endpoint, intake: Intake, entity: str) -> pl.DataFrame:
    """One request, or more for nested blank nodes. The answer carries its own count, which shows if it was cut."""
    patterns = Patterns(intake.settings, any_graph=not intake.settings.graphs)
    for depth in _DEPTHS:
        selection = patterns.descriptions(f"VALUES ?root {{ {entity} }} {patterns.members()}", depth)
        rows = endpoint.select_exact(selection.counted_rows_query, ["s", "p", "o", "n"])
        triples = rows.select("s", "p", "o").drop_nulls()
        if rows["n"].drop_nulls().str.extract(r'"(\d+)"').to_list() != [str(triples.height)]:
            raise SourceError(f"{endpoint.label} sent only a part of {entity}.")
        if len(_levels(triples, entity)) <= depth + 1:
            bad = BadShare(f"{endpoint.label}, {entity}", "triple", intake)
            repaired = repair_triples(triples, 0, endpoint.label, intake.base, intake, bad)
            bad.check(triples.height)
            return repaired
    raise SourceError(f"{entity} has blank nodes nested more than {_DEPTHS[-1]} deep.")


def dereference_entity(client: HttpClient, intake: Intake, load_context: ContextLoader, entity: str) -> pl.DataFrame:
    """An entity whose IRI answers 404 or 410 has no triples."""
    try:
        fetched = download(client, entity[1:-1].partition("#")[0], intake.scratch / "entity")
    except HttpError as error:
        if error.status in (404, 410):
            return TRIPLES.to_frame()
        raise
    assert fetched is not None
    try:
        read_files([(fetched.document, fetched.size)], intake, load_context)
    finally:
        triples = description(intake.drain(), entity)
    if triples.is_empty():
        raise SourceError(f"The document at {entity} says nothing about it.")
    return triples


def _levels(triples: pl.DataFrame, entity: str) -> list[pl.DataFrame]:
    levels, nodes, seen = [], {entity}, {entity}
    while nodes:
        levels.append(triples.filter(pl.col("s").is_in(list(nodes))))
        nodes = set(levels[-1].filter(is_blank(pl.col("o")))["o"]) - seen
        seen |= nodes
    return levels
