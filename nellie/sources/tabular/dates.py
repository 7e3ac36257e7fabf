"""Reads dates and times in ISO, numeric and English spellings."""

import re

import polars as pl

from nellie.sources.tabular.names import words

_MONTHS = ["january", "february", "march", "april", "may", "june"]
_MONTHS += ["july", "august", "september", "october", "november", "december"]
_MONTH_NUMBERS = {name[:size]: str(index) for index, name in enumerate(_MONTHS, 1) for size in (3, 4, 9)}
_TIME = (
    r"(?:,?[T ]\s*(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:\.[0-9]+)?))?"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?P<zone>Z|UTC|[-+][01][0-9]:?[0-5][0-9])?)?$"
)
_DAY, _MONTH, _YEAR = "(?P<day>[0-9]{1,2})", "(?P<month>[0-9]{1,2})", "(?P<year>[0-9]{4})"
_NAME = r"(?P<month>[A-Za-z]{3,9})\.?"
_UNAMBIGUOUS = [
    rf"^{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
    rf"^{_DAY}(?:st|nd|rd|th|\.)?[- ]{_NAME},?[- ]{_YEAR}",
    rf"^{_NAME} {_DAY}(?:st|nd|rd|th)?,? {_YEAR}",
]
_NUMERIC = {
    # Nobody writes the month first with dots.
    "day-first": [rf"^{_DAY}[-/.] ?{_MONTH}[-/.] ?{_YEAR}"],
    "month-first": [rf"^{_MONTH}[-/]{_DAY}[-/]{_YEAR}", rf"^{_DAY}\. ?{_MONTH}\. ?{_YEAR}"],
}
SHORT_YEAR = r"^[0-9]{1,2}(/[0-9]{1,2}/|-[A-Za-z]{3}-|\.[0-9]{2}\.)[0-9]{2}$"
_DATE_WORD = re.compile(r"(birth|start|end|due)?date|birthday|dob|\w*datum|fecha|born|timestamp")
_AMOUNT_WORD = re.compile(r"id|key|code|to|per|count|days|number|no|total|amount")
# From 1908 to 2119. Smaller numbers are more often years.
_FIRST_SERIAL, _LAST_SERIAL = 3000, 80_000


def is_date_heading(heading: str) -> bool:
    return any(map(_DATE_WORD.fullmatch, words(heading))) and not any(map(_AMOUNT_WORD.fullmatch, words(heading)))


def from_serials(texts: pl.Series) -> pl.Series:
    """Each text that counts days as spreadsheets do, from 30 December 1899, as an ISO date or time. Otherwise null."""
    days = pl.first().str.extract("^([1-9][0-9]{3,4}(?:[.,][0-9]+)?)$").str.replace(",", ".").cast(pl.Float64)
    seconds = (pl.when(days.is_between(_FIRST_SERIAL, _LAST_SERIAL)).then(days) * 86_400).round().cast(pl.Int64)
    moment = (pl.datetime(1899, 12, 30) + pl.duration(seconds=seconds)).dt.to_string("%Y-%m-%dT%H:%M:%S")
    return texts.to_frame("text").select(moment.str.strip_suffix("T00:00:00")).to_series()


def moments(texts: pl.Series, order: str) -> pl.Series:
    """Each text as an xsd:date or xsd:dateTime spelling, or null."""
    found = pl.Series(values=[None] * len(texts), dtype=pl.String)
    for pattern in _UNAMBIGUOUS + _NUMERIC[order]:
        if found.has_nulls() and texts.str.contains(pattern).any():
            parts = texts.str.extract_groups(pattern + _TIME).struct.unnest()
            found = found.fill_null(parts.select(_spelled()).to_series())
    return found


def _spelled() -> pl.Expr:
    month = pl.col("month").str.to_lowercase().replace(_MONTH_NUMBERS)
    date = pl.concat_str("year", month.str.zfill(2), pl.col("day").str.zfill(2), separator="-")
    half, hour = pl.col("half").str.to_lowercase(), pl.col("hour").cast(pl.Int32)
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    zone = pl.col("zone").replace("UTC", "Z").str.replace(r"([0-9]{2})([0-9]{2})", "$1:$2").fill_null("")
    time = pl.format("T{}:{}:{}{}", hour.cast(pl.String).str.zfill(2), "minute", pl.col("second").fill_null("00"), zone)
    is_real = date.str.to_date("%Y-%m-%d", strict=False).is_not_null() & (hour.fill_null(0) < 24)
    return pl.when(is_real).then(date + time.fill_null(""))
