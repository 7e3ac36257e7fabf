"""The formats in which a result can be written."""

import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import IO, cast

from pyoxigraph import NamedNode, QueryResultsFormat, QueryTriples, RdfFormat, Store, Triple, serialize

from nellie.errors import QueryError
from nellie.rdf.iris import PREFIXES
from nellie.rdf.vocabulary import REIFIES
from nellie.store.queries import graph_node
from nellie.store.sparql.evaluation import Result

_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")
_UNWRITABLE = re.compile(rb'<oxprefix: xmlns:oxprefix="([^"]*)"')
_BYTES_HELD_IN_MEMORY = 8 << 20


class UnsuitableFormatError(QueryError):
    """The format that was asked for cannot hold the result."""


@dataclass(frozen=True)
class Format:
    """A serialisation of query results.

    `media_types` begins with the registered one; the others are what clients ask for.
    """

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
FORMATS = {known.name: known for known in TABLE_FORMATS + GRAPH_FORMATS}


def formats_for(result: Result) -> tuple[Format, ...]:
    return GRAPH_FORMATS if isinstance(result, QueryTriples) else TABLE_FORMATS


def write_result(result: Result, output: IO[bytes], chosen: Format) -> None:
    if isinstance(result, QueryTriples) and chosen.syntax == RdfFormat.JSON_LD:
        write_triples(result, output, chosen)
        return
    with _well_formed(output, chosen) as sink:
        result.serialize(sink, chosen.syntax)  # type: ignore[arg-type]


def write_triples(triples: Iterable[Triple], output: IO[bytes], chosen: Format) -> None:
    assert isinstance(chosen.syntax, RdfFormat)
    if chosen.syntax == RdfFormat.JSON_LD:
        # Held back until it is whole, so that a refusal can still be the response's status.
        with SpooledTemporaryFile(_BYTES_HELD_IN_MEMORY) as held:
            serialize(fit_for_json_ld(triples), held, chosen.syntax)
            held.seek(0)
            shutil.copyfileobj(held, output)
        return
    with _well_formed(output, chosen) as sink:
        serialize(triples, sink, chosen.syntax, prefixes=PREFIXES if chosen.name == "turtle" else None)


def write_graph(store: Store, graph: NamedNode, output: IO[bytes], chosen: Format) -> None:
    assert isinstance(chosen.syntax, RdfFormat)
    if chosen.syntax == RdfFormat.JSON_LD:
        # A graph is too big to hold back. Its annotations come first instead, so that a refusal does too.
        reifying = store.quads_for_pattern(None, graph_node(REIFIES), None, graph)
        annotations = (quad for quad in reifying if isinstance(quad.object, Triple))
        quads = chain(annotations, store.quads_for_pattern(None, None, None, graph))
        serialize(fit_for_json_ld(quad.triple for quad in quads), output, chosen.syntax)
        return
    with _well_formed(output, chosen) as sink:
        store.dump(sink, chosen.syntax, from_graph=graph)


def fit_for_json_ld(triples: Iterable[Triple]) -> Iterator[Triple]:
    """The triples, up to one with a triple term, which raises UnsuitableFormatError."""
    for triple in triples:
        if isinstance(triple.object, Triple):
            raise UnsuitableFormatError(
                f"JSON-LD cannot hold RDF 1.2 triple terms, such as <<( {triple.object} )>>. "
                "Ask for Turtle, N-Triples or RDF/XML instead."
            )
        yield triple


@contextmanager
def _well_formed(output: IO[bytes], chosen: Format) -> Iterator[IO[bytes]]:
    if chosen.name in {"xml", "rdfxml"}:
        mended = _MendedXml(output)
        yield cast(IO[bytes], mended)
        mended.finish()
    else:
        yield output


class _MendedXml:
    """Oxigraph writes control characters and blank node labels that XML parsers reject or misread."""

    def __init__(self, output: IO[bytes]) -> None:
        self._output = output
        self._held = bytearray()

    def write(self, data: bytes) -> int:
        self._held += data
        if b">" in data:
            self._pass_on(self._held.rfind(b">") + 1)
        return len(data)

    def flush(self) -> None:
        pass

    def finish(self) -> None:
        self._pass_on(len(self._held))

    def _pass_on(self, length: int) -> None:
        text, self._held = bytes(self._held[:length]), self._held[length:]
        if unwritable := _UNWRITABLE.search(text):
            raise QueryError(f"RDF/XML cannot spell the property {unwritable[1].decode()}. Ask for Turtle instead.")
        text = text.replace(b"\r", b"&#13;").replace(b' rdf:nodeID="', b' rdf:nodeID="b')
        self._output.write(_NOT_XML.sub("\ufffd".encode(), text))
