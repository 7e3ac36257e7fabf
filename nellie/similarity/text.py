"""Text reduced to what stays the same when people write one name in different ways."""

import html
from urllib.parse import unquote

import polars as pl
from anyascii import anyascii

_NEEDS_FOLDING = r"[^\x00-\x7F]|&#?\w+;"


def fold(texts: pl.Series) -> pl.Series:
    """Lower-case ASCII: accents dropped, other scripts transliterated, HTML entities read."""
    unusual = texts.filter(texts.str.contains(_NEEDS_FOLDING)).unique()
    if len(unusual):
        texts = texts.replace(unusual, pl.Series([anyascii(html.unescape(text)) for text in unusual]))
    return texts.str.to_lowercase()


def normalise(texts: pl.Series) -> pl.Series:
    """Folded words with single spaces between them, and no punctuation."""
    return without_punctuation(fold(texts))


def without_punctuation(folded: pl.Series) -> pl.Series:
    return folded.str.replace_all("['`]", "").str.replace_all("[^a-z0-9]+", " ").str.strip_chars()


def local_names(iris: pl.Series) -> pl.Series:
    """The last part of each IRI as words: <http://example.org/birthPlace_name> gives "birth Place name"."""
    names = iris.str.strip_chars("<>").str.strip_chars_end("/#").str.extract(r"([^/#]*)$").str.replace("^urn:.*:", "")
    encoded = names.filter(names.str.contains("%", literal=True)).unique()
    if len(encoded):
        names = names.replace(encoded, pl.Series([unquote(name) for name in encoded]))
    return names.str.replace_all(r"(\p{Ll})(\p{Lu})", "$1 $2").str.replace_all("_", " ", literal=True)
