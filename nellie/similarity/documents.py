"""Content documents: bags of words, and the measures that compare every one of a set with every one of another."""

import polars as pl

from nellie import terms

STOP_WORDS = frozenset(
    "a about after all also an and any are as at be been but by can for from had has have he her his if in into is it "  # noqa: SIM905
    "its more no not of on or our she so than that the their them then there these they this to was we were what when "
    "which who will with you your".split()
)
# Scripts that do not put spaces between words give one token a character.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"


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
    """Rows of (left, right, score, shared) for the documents that share a token."""
    if measure == "tfidf":
        both = pl.concat([left, right]).unique(["document", "token"])
        rarity = both.group_by("token").agg(idf=((1 + both["document"].n_unique()) / (1 + pl.len())).log() + 1)
        left, right = (bag.join(rarity, on="token") for bag in (left, right))
    count, own, other = pl.col("count").cast(pl.Float64), pl.col("weight"), pl.col("weight_right")
    shared, size, size_right = pl.col("common"), pl.col("size"), pl.col("size_right")
    weight = {"tfidf": count * pl.col("idf"), "weighted-jaccard": count}.get(measure, pl.lit(1.0))
    common = own * other if measure == "tfidf" else pl.min_horizontal(own, other)
    total = (own**2).sum().sqrt() if measure == "tfidf" else own.sum()
    score = {
        "jaccard": shared / (size + size_right - shared),
        "weighted-jaccard": shared / (size + size_right - shared),
        "dice": 2 * shared / (size + size_right),
        "overlap": shared / pl.min_horizontal(size, size_right),
        "tfidf": shared / (size * size_right),
    }[measure]
    first, second = (
        bag.lazy().with_columns(weight=weight).with_columns(size=total.over("document")) for bag in (left, right)
    )
    return (
        first.join(second, on="token")
        .group_by(left="document", right="document_right")
        .agg(size.first(), size_right.first(), common=common.sum(), shared=pl.len())
        .select("left", "right", score.round(6).alias("score"), "shared")
        .sort("left", "right")
        .collect()
    )
