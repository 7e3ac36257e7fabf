"""Recognises terms that are certainly valid, and repairs the unambiguous faults of the others."""

import re
from collections.abc import Callable
from functools import lru_cache
from urllib.parse import quote

import polars as pl
from pyoxigraph import Literal, NamedNode, RdfFormat, parse

from nellie.rdf.vocabulary import RDF, XSD

_UCS = "\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef\U00010000-\U0001fffd\U00020000-\U0002fffd\U00030000-\U0003fffd"
_HOST = f"A-Za-z0-9._~!$&'()*+,;={_UCS}\\-"
_ESCAPE = "%[0-9A-Fa-f]{2}"
_TAIL = f"(?:[{_HOST}:@/?]|{_ESCAPE})*"

# These match only valid terms in Oxigraph's spelling, but not all of them: the parser judges the rest.
CLEAN_IRI = (
    f"<[A-Za-z][A-Za-z0-9+.-]*:(?://[{_HOST}]*(?::[0-9]*)?(?:[/?]{_TAIL})?|(?:[{_HOST}:@]|{_ESCAPE}){_TAIL})"
    f"(?:#{_TAIL})?>"
)
CLEAN_BLANK = "_:[A-Za-z0-9_][A-Za-z0-9_-]*"
CLEAN_LITERAL = (
    r'"(?:[^"\\\x00-\x1f\x7f\ufffe\uffff]|\\["\\nrtbf])*"'
    rf"(?:@[a-z]{{2,3}}(?:-[a-z]{{4}})?(?:-[a-z]{{2}}|-[0-9]{{3}})?|\^\^{CLEAN_IRI})?"
)
STRING_TYPE = f"^^<{XSD}string>"
LANGUAGE_TYPES = (f"^^<{RDF}langString>", f"^^<{RDF}dirLangString>")

_LITERAL = re.compile(r'("(?:[^"\\]|\\.)*+")(?:@(.*)|\^\^<(.*)>)?', re.DOTALL)
_IRI_ESCAPE = re.compile(r"""\\(?:u([0-9A-Fa-f]{4})|U(00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})|(["'\\]))""")
_FORBIDDEN = re.compile(f"[^{_HOST}:@/?%]|(?!{_ESCAPE})%")
_IP_LITERAL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://\[[0-9A-Fa-f:.]+\]")

# Told the kind of fault, the term as it was and the term as it is now.
OnRepair = Callable[[str, str, str], None]


def is_clean(term: pl.Expr) -> pl.Expr:
    implied = pl.any_horizontal(term.str.ends_with(name) for name in (STRING_TYPE, *LANGUAGE_TYPES))
    return term.str.contains(f"^(?:{CLEAN_IRI}|{CLEAN_BLANK}|{CLEAN_LITERAL})$") & ~implied


def repair_term(term: str, base: str, on_repair: OnRepair) -> str:
    """A valid term for one whose IRIs are unescaped. Raises ValueError if it is beyond repair."""
    if term.startswith("_:"):
        return term
    if term.startswith("<"):
        kind, repaired = "IRI", f"<{repair_iri(term[1:-1], base)}>"
    elif not (parts := _LITERAL.fullmatch(term)):
        raise ValueError("a literal is malformed")
    elif parts[2] is not None:
        tag = repair_language(parts[2])
        kind, repaired = "language tag", f"{parts[1]}@{tag}" if tag else parts[1]
        if tag and tag == parts[2].lower():
            return repaired
    elif parts[3] is None or term.endswith(STRING_TYPE):
        return parts[1]
    elif term.endswith(LANGUAGE_TYPES):
        kind, repaired = "language tag", parts[1]
    else:
        kind, repaired = "IRI", f"{parts[1]}^^<{repair_iri(parts[3], base)}>".removesuffix(STRING_TYPE)
    if repaired != term:
        on_repair(kind, term, repaired)
    return repaired


def unescape_iri(written: str) -> str:
    """The IRI that N-Triples or Turtle text stands for, also where it uses a literal's escapes."""
    text = _IRI_ESCAPE.sub(lambda found: found[3] or chr(int(found[1] or found[2], 16)), written)
    return text.encode("utf-16", "surrogatepass").decode("utf-16")


def encode_iri(iri: str) -> str:
    """Percent-encodes what an IRI must not hold. A valid IRI stays as it is."""
    if is_valid_iri(iri):
        return iri
    iri = iri.strip(" \t\r\n")
    host = found[0] if (found := _IP_LITERAL.match(iri)) else ""
    parts = iri.removeprefix(host).split("#", 1)
    return host + "#".join(_FORBIDDEN.sub(lambda char: quote(char[0], safe=""), part) for part in parts)


def repair_iri(iri: str, base: str) -> str:
    """A valid, absolute IRI. Raises ValueError if there is none to be had."""
    if is_valid_iri(encoded := encode_iri(iri)):
        return encoded
    try:
        (quad,) = parse(f"<{encoded}> a <{encoded}> .", RdfFormat.TURTLE, base_iri=base)
    except SyntaxError:
        raise ValueError("an IRI is beyond repair") from None
    return str(quad.subject)[1:-1]


def is_valid_iri(iri: str) -> bool:
    try:
        NamedNode(iri)
    except ValueError:
        return False
    return True


@lru_cache(maxsize=1024)
def repair_language(tag: str) -> str:
    """The longest well-formed start of a tag, with the remainder kept as private-use subtags."""
    if _is_valid_tag(tag.lower().removesuffix("--ltr").removesuffix("--rtl")):
        return tag.lower()
    subtags = re.findall("[a-z0-9]+", tag.lower())
    kept = next((size for size in range(min(len(subtags), 16), 0, -1) if _is_valid_tag("-".join(subtags[:size]))), 0)
    private = [piece for subtag in subtags[kept:] for piece in re.findall(".{1,8}", subtag)]
    marker = ["x"] if private and "x" not in subtags[:kept] else []
    return "-".join(subtags[:kept] + marker + private)


def _is_valid_tag(tag: str) -> bool:
    try:
        Literal("", language=tag)
    except ValueError:
        return False
    return True
