"""IRIs as people type and read them."""

import re
from urllib.parse import unquote

from pyoxigraph import NamedNode

from nellie.errors import NellieError
from nellie.rdf.vocabulary import DCTERMS, NELLIE, OWL, PROV, RDF, RDFS, SKOS, VOID, XSD

PREFIXES = {
    "rdf": RDF,
    "rdfs": RDFS,
    "owl": OWL,
    "xsd": XSD,
    "skos": SKOS,
    "dcterms": DCTERMS,
    "prov": PROV,
    "void": VOID,
    "foaf": "http://xmlns.com/foaf/0.1/",
    "nellie": NELLIE,
}


def full_iri(text: str) -> str:
    """The IRI that was meant, bare, whether it came in brackets or with a well-known prefix. Raises ValueError."""
    iri = bare(text.strip())
    prefix, colon, rest = iri.partition(":")
    if colon and prefix in PREFIXES:
        iri = PREFIXES[prefix] + rest
    try:
        return NamedNode(iri).value
    except ValueError as error:
        raise ValueError(f"{text!r} is not an IRI ({error}); write it in full, as http://example.org/thing") from None


def typed_term(text: str) -> str:
    """An IRI from a user, as a term."""
    try:
        return f"<{full_iri(text)}>"
    except ValueError as error:
        raise NellieError(f"{error}.") from None


def bare(term: str) -> str:
    return term[1:-1] if term.startswith("<") and term.endswith(">") else term


def shorten(iri: str) -> str:
    for prefix, namespace in PREFIXES.items():
        if iri.startswith(namespace):
            return f"{prefix}:{iri.removeprefix(namespace)}"
    return iri


def local_name(iri: str) -> str:
    """The last part of an IRI, with or without brackets, decoded. A colon separates only where there is no path."""
    name = bare(iri).rstrip("/#")
    return unquote(re.split("[/#]" if "/" in name or "#" in name else ":", name)[-1]) or iri
