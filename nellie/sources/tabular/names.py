"""The IRIs that a table's names and ids become."""

import re
from collections.abc import Iterable, Sequence
from urllib.parse import quote

import polars as pl

from nellie.sources.repairs import encode_iri, is_valid_iri


def class_prefix(base: str) -> str:
    return f"{base}class/"


def has_rows(classes: Iterable[str], base: str) -> bool:
    """Whether a source's classes, as bare IRIs, show that it was read from tables."""
    return any(iri.startswith(class_prefix(base)) for iri in classes)


def property_term(heading: str, base: str) -> str:
    iri = heading.removeprefix("<").removesuffix(">")
    if re.match("https?://", iri) and is_valid_iri(iri):
        return f"<{iri}>"
    return f"<{base}property/{segment(heading.replace(' ', '_'))}>"


def reference_term(columns: Sequence[str], base: str) -> str:
    """The property of a foreign key, named as in the W3C Direct Mapping."""
    return f"<{base}ref-{';'.join(segment(column.replace(' ', '_')) for column in columns)}>"


def is_reference(base: str) -> pl.Expr:
    """Selects the triples that foreign keys made."""
    return pl.col("p").str.starts_with(f"<{base}ref-")


def segment(text: str) -> str:
    """Text as one segment of an IRI's path. Letters of any script stay readable."""
    if text.isascii():
        return quote(text, safe="") if text.strip(".") else text.replace(".", "%2E")
    return encode_iri("".join(char if char.isalnum() else quote(char, safe="", errors="replace") for char in text))


def segments(texts: pl.Series) -> pl.Series:
    awkward = texts.filter(texts.str.contains("[^A-Za-z0-9_-]")).unique()
    return texts.replace(awkward, pl.Series(map(segment, awkward), dtype=pl.String))


def words(name: str) -> list[str]:
    """The words of a heading or a table's name, in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
