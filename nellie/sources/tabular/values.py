"""Turns a column of Python values, or of a data frame, into text of one declared type."""

import datetime
import json
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import polars as pl

from nellie.sources.tabular.table import DeclaredType

_DIGIT = re.compile("[0-9]")
_TYPES: dict[type, DeclaredType] = {
    str: "text",
    int: "number",
    float: "number",
    Decimal: "number",
    bool: "boolean",
    bytes: "binary",
    dict: "json",
    list: "json",
}


def value_column(values: Sequence[Any]) -> tuple[pl.Series, DeclaredType]:
    """A column of mixed types is text, or JSON if any value is nested. Words such as n/a leave numbers numbers."""
    classes = set(map(type, values)) - {type(None)}
    kinds = {_TYPES[kind] for kind in classes}
    if kinds == {"number", "text"} and not any(isinstance(value, str) and _DIGIT.search(value) for value in values):
        kinds = {"number"}
    kind: DeclaredType = "json" if "json" in kinds else kinds.pop() if len(kinds) == 1 else "text"
    if not classes <= {str}:
        spell = as_json if kind == "json" else str if kind == "number" else _text
        values = [None if value is None else spell(value) for value in values]
    try:
        return pl.Series(values, dtype=pl.String), kind
    except (UnicodeEncodeError, TypeError):
        # JSON can escape half of a surrogate pair, which is no character.
        whole = [value and value.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for value in values]
        return pl.Series(whole, dtype=pl.String), kind


def frame_column(column: pl.Series) -> tuple[pl.Series, DeclaredType]:
    kind = column.dtype
    if kind.is_nested():
        return pl.Series(
            [None if value is None else as_json(value) for value in column.to_list()], dtype=pl.String
        ), "json"
    if isinstance(kind, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + "%:z" * bool(kind.time_zone)), "datetime"
    if kind == pl.Time:
        return column.dt.to_string("%H:%M:%S%.f"), "time"
    if kind == pl.Duration:
        return column.dt.to_string("iso"), "text"
    if kind == pl.Binary:
        return column.bin.encode("hex").str.to_uppercase(), "binary"
    plain: DeclaredType = "boolean" if kind == pl.Boolean else "date" if kind == pl.Date else "text"
    return column.cast(pl.String), "number" if kind.is_numeric() else plain


def as_json(value: Any) -> str:
    return _ENCODER.encode(value)


def _text(value: Any) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.hex().upper()
    return str(value).lower() if isinstance(value, bool) else str(value)


def _encodable(value: Any) -> Any:
    return float(value) if isinstance(value, Decimal) else _text(value)


_ENCODER = json.JSONEncoder(ensure_ascii=False, default=_encodable)
