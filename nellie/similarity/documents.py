"""Content documents: bags of words, and the measures that compare every one of a set with every one of another."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix

from nellie.rdf import terms

STOP_WORDS = frozenset(
    "a about after all also an and any are as at be been but by can for from had has have he her his if in into is it "  # noqa: SIM905
    "its more no not of on or our she so than that the their them then there these they this to was we were what when "
    "which who will with you your".split()
)
# Scripts that do not put spaces between words give one token a character.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
# From the inner product of two documents and that of each with itself.
_MEASURES: dict[str, Callable[[Any, Any, Any], Any]] = {
    "jaccard": lambda shared, a, b: shared / (a + b - shared),
    "weighted-jaccard": lambda shared, a, b: shared / (a + b - shared),
    "dice": lambda shared, a, b: 2 * shared / (a + b),
    "overlap": lambda shared, a, b: shared / np.minimum(a, b),
    "tfidf": lambda shared, a, b: shared / np.sqrt(a * b),
}


def folded(text: pl.Expr) -> pl.Expr:
    """Text without case, accents or compatibility characters."""
    # Normalising is slow, so plain ASCII goes past it as null.
    unusual = pl.when(text.str.len_bytes() != text.str.len_chars()).then(text)
    plain = unusual.str.normalize("NFKD").str.replace_all(r"[\u0300-\u036f]", "").str.normalize("NFKC")
    return pl.coalesce(plain, text).str.to_lowercase()


def words(text: pl.Expr, *, numbers: bool = False) -> pl.Expr:
    """The list of words in a text, stop words included."""
    return folded(text).str.extract_all(word_pattern(numbers=numbers))


def word_pattern(*, numbers: bool) -> str:
    digits = r"\p{N}" if numbers else ""
    return rf"[{_UNSPACED}]|[[\p{{L}}\p{{M}}{digits}]--[{_UNSPACED}]]+"


def iri_text(iri: pl.Expr) -> pl.Expr:
    """The last part of an IRI as text: <http://x/hasISBNCode> reads "has ISBN Code"."""
    return split_identifier(terms.bare(iri).str.extract(r"([^/#:]+)[/#]?$").str.replace_all("%20", " "))


def split_identifier(text: pl.Expr) -> pl.Expr:
    spaced = text.str.replace_all(r"(\p{Ll})(\p{Lu})", "$1 $2").str.replace_all(r"(\p{Lu})(\p{Lu}\p{Ll}{2})", "$1 $2")
    return spaced.str.replace_all("_", " ")


def bags(texts: pl.DataFrame, *, numbers: bool = False) -> pl.DataFrame:
    """From rows of (document, text) to rows of (document, token, count)."""
    tokens = texts.lazy().select("document", token=words(pl.col("text"), numbers=numbers)).explode("token")
    counted = tokens.group_by("document", "token").agg(count=pl.len())
    return counted.filter(~pl.col("token").is_in(sorted(STOP_WORDS))).collect()


def compare_bags(left: pl.DataFrame, right: pl.DataFrame, measure: str) -> pl.DataFrame:
    """Rows of (left, right, score) for the documents that share a token."""
    sides = [
        side.with_columns(document=pl.lit(mark) + pl.col("document"))
        for mark, side in zip("LR", (left, right), strict=True)
    ]
    bag = pl.concat(sides)
    if bag.is_empty():
        return pl.DataFrame(schema={"left": pl.String, "right": pl.String, "score": pl.Float64})
    weight = pl.lit(1.0)
    if measure == "tfidf":
        weight = pl.col("count") * (((1 + pl.n_unique("document")) / (1 + pl.len().over("token"))).log() + 1)
    elif measure == "weighted-jaccard":
        # With the nth use of a word as a token of its own, the sum of the minima is a plain intersection.
        bag = bag.with_columns(use=pl.int_ranges("count")).explode("use")
        bag = bag.with_columns(token=pl.format("{} {}", "token", "use"))
    cells = bag.select(weight=weight, row=pl.col("document").rank("dense") - 1, column=pl.col("token").rank("dense"))
    names = bag["document"].unique().sort()
    weights, rows, columns = (column.to_numpy() for column in cells.sort("row", "column"))
    matrix = csr_matrix((weights, (rows, columns)), shape=(len(names), bag.height + 1))
    first, second = (names.str.starts_with(mark).arg_true().to_numpy() for mark in "LR")
    names = names.str.slice(1)
    products = (matrix[first] @ matrix[second].T).tocoo()
    i, j, shared = first[products.row], second[products.col], products.data
    sizes = np.asarray(matrix.power(2).sum(axis=1)).ravel()
    score = _MEASURES[measure](shared, sizes[i], sizes[j])
    return pl.DataFrame({"left": names.gather(i), "right": names.gather(j), "score": score.round(6)}).sort(
        "left", "right"
    )
