"""The formats in which a result can be written."""

from dataclasses import dataclass
from typing import IO

from pyoxigraph import QueryResultsFormat, QueryTriples, RdfFormat

from nellie.store.evaluation import Result


@dataclass(frozen=True)
class Format:
    """`media_types` begins with the registered one; the others are what clients ask for."""

    name: str
    syntax: QueryResultsFormat | RdfFormat
    media_types: tuple[str, ...]


TABLE_FORMATS = (
    Format("json", QueryResultsFormat.JSON, ("application/sparql-results+json", "application/json")),
    Format("xml", QueryResultsFormat.XML, ("application/sparql-results+xml", "application/xml", "text/xml")),
    Format("csv", QueryResultsFormat.CSV, ("text/csv",)),
    Format("tsv", QueryResultsFormat.TSV, ("text/tab-separated-values",)),
)
GRAPH_FORMATS = (
    Format("turtle", RdfFormat.TURTLE, ("text/turtle", "application/turtle", "application/x-turtle", "text/n3")),
    Format("ntriples", RdfFormat.N_TRIPLES, ("application/n-triples", "text/plain")),
    Format("rdfxml", RdfFormat.RDF_XML, ("application/rdf+xml", "application/xml", "text/xml")),
    Format("jsonld", RdfFormat.JSON_LD, ("application/ld+json", "application/json")),
)


def formats_for(result: Result) -> tuple[Format, ...]:
    return GRAPH_FORMATS if isinstance(result, QueryTriples) else TABLE_FORMATS


def write_result(result: Result, output: IO[bytes], chosen: Format) -> None:
    result.serialize(output, chosen.syntax)  # type: ignore[arg-type]
