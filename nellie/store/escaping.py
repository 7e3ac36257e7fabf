"""Makes invalid IRIs fit to be written. Oxigraph writes every IRI as it is, also one that no parser reads back."""

import re
from typing import Any

from pyoxigraph import Literal, NamedNode, Quad, RdfFormat, Triple, parse

_UNREADABLE = re.compile(r"[>\\\r\n]")


def escaped(quad: Quad) -> Quad:
    """The quad with escapes, which a lenient parser undoes, for the characters that would end its IRIs too soon."""
    return Quad(*map(_escaped, quad))


def _escaped(term: Any) -> Any:
    if isinstance(term, NamedNode) and _UNREADABLE.search(term.value):
        # Only the lenient parser makes an invalid IRI. It undoes the outer escape, and leaves the inner one.
        doubly = _UNREADABLE.sub(lambda char: f"\\u005Cu{ord(char[0]):04X}", term.value)
        return next(parse(f"<{doubly}> <a:p> <a:o> .", RdfFormat.N_TRIPLES, lenient=True)).subject
    if isinstance(term, Literal) and _UNREADABLE.search(term.datatype.value):
        return Literal(term.value, datatype=_escaped(term.datatype))
    return Triple(*map(_escaped, term)) if isinstance(term, Triple) else term
