"""Finds one value in several spellings, such as "202" and 202, and chooses the best-formed."""

from collections import Counter

import polars as pl

from nellie.fuse import values
from nellie.fuse.statements import MEMBER
from nellie.rdf import terms
from nellie.rdf.tables import SPELLINGS
from nellie.rdf.vocabulary import XSD

# The properties that hold codes or numbers somewhere. One property can be in the table as both.
COLUMNS = pl.Schema({"p": pl.String, "holds": pl.String})
_CODES, _NUMBERS = "codes", "numbers"
_AS_NUMBER = [*values.NUMBER_TYPES, f"{XSD}gYear"]
_AS_TEXT = [f"{XSD}{name}" for name in ("string", "date", "dateTime", "time", "gYearMonth", "boolean", "anyURI")]
_P, _O = pl.col("p"), pl.col("o")
# A code is a text of digits that a number would change: one with a leading zero, or a phone number.
_TESTS = {
    _CODES: _O.str.contains(r'^"(0[0-9]+|\+[0-9]{7,})"$'),
    _NUMBERS: pl.any_horizontal(_O.str.ends_with(f'"^^<{datatype}>') for datatype in values.NUMBER_TYPES),
}


def count_columns(triples: pl.DataFrame) -> Counter[tuple[str, str]]:
    """The rows of COLUMNS, each with the number of triples that call for it."""
    counts = {holds: triples.select(_P.filter(test)).group_by("p").len() for holds, test in _TESTS.items()}
    return Counter({(p, holds): count for holds, found in counts.items() for p, count in found.iter_rows()})


def with_plain_values(rows: pl.DataFrame, columns: pl.DataFrame, name: str) -> pl.DataFrame:
    """The rows with a column `name`, which is equal for all spellings of the value `o`."""
    text, datatype = pl.col("text"), pl.col("datatype")
    # Where nobody gives numbers, "1.10" may well be a version or a section, and not "1.1".
    may_be_number = _holds(columns, _NUMBERS) | ~text.str.contains(".", literal=True)
    is_number = text.str.contains(r"^[+-]?([0-9]+(\.[0-9]+)?|\.[0-9]+)$") & (
        datatype.is_in(_AS_NUMBER) | ((datatype == f"{XSD}string") & may_be_number)
    )
    digits = text.str.replace(r"^\+?(-?)0*", "${1}").str.replace(r"(\.[0-9]*?)0*$", "${1}").str.strip_suffix(".")
    tag = _O.str.extract(r'"(@[a-z0-9-]+)$')
    plain = (
        pl.when(~terms.is_literal(_O)).then(_O)
        .when(is_number).then("#" + digits)
        .when(datatype.is_in(_AS_TEXT) | tag.is_not_null()).then(pl.format("{} {}", tag.fill_null("@"), text))
        .otherwise(_O)
    )  # fmt: skip
    read = rows.with_columns(text=_tidy(terms.lexical(_O)), datatype=terms.datatype(_O))
    return read.with_columns(plain.alias(name)).drop("text", "datatype")


def choose_spellings(contested: pl.DataFrame, columns: pl.DataFrame) -> pl.DataFrame:
    """SPELLINGS for the values that members spell differently. One member's own two spellings are two values."""
    value = ["s", "p", "value"]
    rows = with_plain_values(contested.filter(terms.is_literal(_O)), columns, "value")
    rows = rows.filter((_O.first() != _O).any().over(value))
    rows = values.with_values(rows.filter(~pl.struct(MEMBER).is_duplicated().any().over(value)))
    text, family = pl.col("text"), pl.col("family")
    is_code = _holds(columns, _CODES) & _O.str.contains(r'^"\+?[0-9]+"$')
    best_first = rows.sort(
        -pl.when(is_code).then(text.str.len_bytes().cast(pl.Int64)).otherwise(0),
        ~family.is_in([values.NUMBER, values.DATE, values.BOOLEAN]),
        family == values.OTHER,
        text != _tidy(text),
        *MEMBER,
    )
    chosen = best_first.with_columns(replacement=_O.first().over(value))
    return chosen.filter(pl.col("replacement") != _O).select(SPELLINGS.names()).unique()


def _tidy(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars().str.normalize("NFC")


def _holds(columns: pl.DataFrame, kind: str) -> pl.Expr:
    return _P.is_in(columns.filter(holds=kind)["p"].implode())
