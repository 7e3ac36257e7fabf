"""Reads the RDF that a client uploads."""

from xml.parsers import expat

from pyoxigraph import RdfFormat, parse, serialize

from nellie.errors import QueryError


def uploaded_triples(content: bytes, syntax: RdfFormat, base: str) -> bytes:
    """The document as N-Triples, with blank nodes of its own."""
    content = content.removeprefix(b"\xef\xbb\xbf")
    try:
        if syntax == RdfFormat.RDF_XML:
            # Oxigraph would take a truncated document for a whole one.
            expat.ParserCreate().Parse(content, True)
        quads = parse(content, syntax, base_iri=base, without_named_graphs=True, rename_blank_nodes=True)
        return serialize(quads, format=RdfFormat.N_TRIPLES) or b""
    except (SyntaxError, expat.ExpatError) as error:
        raise QueryError(f"The body is not valid {syntax.name}: {error}. Nothing was changed.") from None
