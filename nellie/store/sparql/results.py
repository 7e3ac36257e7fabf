"""The formats in which a result can be written."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, cast

from pyoxigraph import NamedNode, QueryResultsFormat, QueryTriples, RdfFormat, Store, Triple, serialize

from nellie.errors import QueryError
from nellie.rdf.iris import PREFIXES
from nellie.store.sparql.evaluation import Result

_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")
_UNWRITABLE = re.compile(rb'<oxprefix: xmlns:oxprefix="([^"]*)"')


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
    with _well_formed(output, chosen) as sink:
        result.serialize(sink, chosen.syntax)  # type: ignore[arg-type]


def write_triples(triples: Iterable[Triple], output: IO[bytes], chosen: Format) -> None:
    assert isinstance(chosen.syntax, RdfFormat)
    with _well_formed(output, chosen) as sink:
        serialize(triples, sink, chosen.syntax, prefixes=PREFIXES if chosen.name == "turtle" else None)


def write_graph(store: Store, graph: NamedNode, output: IO[bytes], chosen: Format) -> None:
    assert isinstance(chosen.syntax, RdfFormat)
    with _well_formed(output, chosen) as sink:
        if chosen.syntax.supports_datasets:
            serialize((quad.triple for quad in store.quads_for_pattern(None, None, None, graph)), sink, chosen.syntax)
        else:
            store.dump(sink, chosen.syntax, from_graph=graph)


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
