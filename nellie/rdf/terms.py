"""Polars expressions over RDF terms, which tables hold in Oxigraph's N-Triples spelling."""

import polars as pl

from nellie.rdf.vocabulary import RDF, XSD

_ESCAPES = {chr(code): f"\\u{code:04X}" for code in (*range(0x20), 0x7F, 0xFFFE, 0xFFFF)} | {
    "\\": "\\\\",
    '"': '\\"',
    "\n": "\\n",
    "\r": "\\r",
    "\t": "\\t",
    "\b": "\\b",
    "\f": "\\f",
}


def is_iri(term: pl.Expr) -> pl.Expr:
    return term.str.starts_with("<") & ~term.str.starts_with("<<")


def is_blank(term: pl.Expr) -> pl.Expr:
    return term.str.starts_with("_:")


def is_literal(term: pl.Expr) -> pl.Expr:
    return term.str.starts_with('"')


def is_triple(term: pl.Expr) -> pl.Expr:
    return term.str.starts_with("<<")


def record_iri(source: str, digest: pl.Expr) -> pl.Expr:
    """The IRI for a record that its source gives as a blank node."""
    return f"<https://nellie.invalid/{source}/record-" + digest + ">"


def is_record_iri(term: pl.Expr) -> pl.Expr:
    return term.str.contains(r"^<https://nellie\.invalid/[^/]+/record-[0-9a-f]{20}>$")


def bare(iri: pl.Expr) -> pl.Expr:
    """An IRI without its angle brackets."""
    return iri.str.strip_prefix("<").str.strip_suffix(">")


def lexical(term: pl.Expr) -> pl.Expr:
    """The unescaped text of a literal."""
    quoted = term.str.replace(r'"[^"]*$', "").str.slice(1)
    return quoted.str.replace_many(list(_ESCAPES.values()), list(_ESCAPES))


def language(term: pl.Expr) -> pl.Expr:
    """The language tag of a literal, or null."""
    return term.str.extract(r'"@([a-z0-9-]+)$')


def datatype(term: pl.Expr) -> pl.Expr:
    """The bare datatype IRI of a literal, implicit ones included."""
    implicit = pl.when(term.str.ends_with('"')).then(pl.lit(f"{XSD}string")).otherwise(pl.lit(f"{RDF}langString"))
    return term.str.extract(r'"\^\^<([^>"]*)>$').fill_null(implicit)


def literal(text: pl.Expr, datatype_iri: str | None = None) -> pl.Expr:
    """Text as a literal term."""
    escaped = text.cast(pl.String).str.replace_many(list(_ESCAPES), list(_ESCAPES.values()))
    return pl.concat_str(pl.lit('"'), escaped, pl.lit(f'"^^<{datatype_iri}>' if datatype_iri else '"'))
