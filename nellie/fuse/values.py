"""Reads literals as numbers, dates, booleans and strings, and writes computed ones back."""

import polars as pl

from nellie.rdf import terms
from nellie.rdf.vocabulary import RDF, XSD

NUMBER, DATE, BOOLEAN, STRING, OTHER = "number", "date", "boolean", "string", "other"

# The store turns every other integer type into xsd:integer.
_INTEGER, _DECIMAL, _DOUBLE, _FLOAT = (f"{XSD}{name}" for name in ("integer", "decimal", "double", "float"))
NUMBER_TYPES = [_INTEGER, _DECIMAL, _DOUBLE, _FLOAT]
_DATE_FORMATS = {f"{XSD}gYear": "%Y", f"{XSD}gYearMonth": "%Y-%m", f"{XSD}date": "%Y-%m-%d"}
_DATE_TIME = f"{XSD}dateTime"
_ZONE = r"(Z|[+-]\d\d:\d\d)$"


def moment(text: pl.Expr) -> pl.Expr:
    """The start of an ISO year, month, day or time in microseconds since 1970, or null. No zone counts as UTC."""
    zone = text.str.extract(_ZONE).fill_null("Z").replace("Z", "+00:00")
    local = text.str.replace(_ZONE, "")
    padded = local + pl.lit("0000-01-01T00:00:00").str.slice(local.str.len_chars())
    instant = (padded + zone).str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%:z", time_unit="us", strict=False)
    return pl.when(local.str.len_chars() >= len("0000")).then(instant.dt.epoch("us"))


def with_values(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds, for each `o`, its `text`, `datatype`, `family` and the `size` that orders it within the family."""
    text, datatype = pl.col("text"), pl.col("datatype")
    number = pl.when(datatype.is_in(NUMBER_TYPES)).then(text.cast(pl.Float64, strict=False))
    date = pl.when(datatype.is_in([*_DATE_FORMATS, _DATE_TIME])).then(moment(text))
    family = (
        pl.when(~terms.is_literal(pl.col("o"))).then(pl.lit(OTHER))
        .when(number.is_finite()).then(pl.lit(NUMBER))
        .when(date.is_not_null()).then(pl.lit(DATE))
        .when((datatype == f"{XSD}boolean") & text.is_in(["true", "false"])).then(pl.lit(BOOLEAN))
        .when(datatype.is_in([f"{XSD}string", f"{RDF}langString"])).then(pl.lit(STRING))
        .otherwise(pl.lit(OTHER))
    )  # fmt: skip
    truth = pl.when(family == BOOLEAN).then(text == "true")
    size = pl.coalesce(part.cast(pl.Float64) for part in (number, date, truth, text.str.len_chars()))
    typed = rows.with_columns(text=terms.lexical(pl.col("o")), datatype=terms.datatype(pl.col("o")))
    return typed.with_columns(family=family, size=size)


def number_term(mean: pl.Expr, datatypes: pl.Expr) -> pl.Expr:
    """The mean of numbers of these datatypes, in the narrowest of them that holds it."""
    text = mean.round_sig_figs(15).cast(pl.String)
    floating = datatypes.list.contains(_DOUBLE) | datatypes.list.contains(_FLOAT) | text.str.contains("e")
    whole = text.str.ends_with(".0") & ~datatypes.list.contains(_DECIMAL)
    return (
        pl.when(floating).then(terms.literal(text, _DOUBLE))
        .when(whole).then(terms.literal(text.str.strip_suffix(".0"), _INTEGER))
        .otherwise(terms.literal(text, _DECIMAL))
    )  # fmt: skip


def date_term(mean: pl.Expr, datatypes: pl.Expr, zoned: pl.Expr) -> pl.Expr:
    """The mean of dates of these datatypes, as precise as the least precise of them."""
    instant = mean.round().cast(pl.Int64).cast(pl.Datetime("us"))
    coarse = [
        pl.when(datatypes.list.contains(datatype)).then(terms.literal(instant.dt.strftime(form), datatype))
        for datatype, form in _DATE_FORMATS.items()
    ]
    exact = instant.dt.strftime("%Y-%m-%dT%H:%M:%S%.f") + pl.when(zoned).then(pl.lit("Z")).otherwise(pl.lit(""))
    return pl.coalesce(*coarse, terms.literal(exact, _DATE_TIME))


def has_zone(text: pl.Expr) -> pl.Expr:
    return text.str.contains(_ZONE)
