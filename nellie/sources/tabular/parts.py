"""Turns nested values into triples: an object is a part of its row, and a list gives several values."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import polars as pl

from nellie.errors import SourceError
from nellie.rdf import terms
from nellie.sources import limits
from nellie.sources.intake import Intake, excerpt
from nellie.sources.tabular.columns import Columns
from nellie.sources.tabular.names import property_term
from nellie.sources.tabular.table import headings_of, typed_table
from nellie.sources.tabular.values import as_json, value_column

# A subject, and one of its values.
_Values = Iterable[tuple[str, Any]]
_INLINED_DEPTH = 4


def add_nested(subjects: pl.Series, cells: pl.Series, intake: Intake) -> None:
    """Take in a column whose cells are JSON."""
    # Equal rows are one entity, which would otherwise have each part twice.
    filled = pl.DataFrame({"s": subjects, "cell": cells}).drop_nulls().unique(maintain_order=True)
    try:
        values = zip(filled["s"], json.loads(f"[{filled['cell'].str.join(',').item()}]"), strict=True)
    except RecursionError:
        raise _too_deep(cells.name) from None
    with intake.document():
        _add(values, cells.name, map("_:p{}".format, count()), intake, 0)


def with_parts_inlined(triples: pl.DataFrame, subjects: pl.Series) -> pl.DataFrame:
    """The subjects' triples, in which a part's values have as `p` the properties that lead there, joined by spaces."""
    values, nested = triples.filter(pl.col("s").is_in(subjects.implode())), terms.is_blank(pl.col("o"))
    for _ in range(_INLINED_DEPTH):
        if (holders := values.filter(nested)).is_empty():
            break
        inner = holders.join(triples, left_on="o", right_on="s", suffix="_inner")
        inner = inner.select("s", p=pl.format("{} {}", "p", "p_inner"), o="o_inner")
        values = pl.concat([values.filter(~nested), inner])
    return values.filter(~nested)


def _add(values: _Values, key: str, labels: Iterator[str], intake: Intake, depth: int) -> None:
    if depth > limits.NESTING:
        raise _too_deep(key)
    plain, parts = [], []
    inner: dict[str, list[tuple[str, Any]]] = defaultdict(list)
    for subject, value in _single(values):
        if not isinstance(value, dict):
            plain.append((subject, value))
        elif filled := [(name, item) for name, item in value.items() if item not in (None, "", [], {})]:
            parts.append((subject, label := next(labels)))
            for name, item in filled:
                inner[name].append((label, item))
    predicate = pl.lit(property_term(key, intake.base))
    intake.add(pl.DataFrame(parts, {"s": pl.String, "o": pl.String}, orient="row").select("s", p=predicate, o="o"))
    if plain:
        table = typed_table(f"the nested values of {excerpt(key)}", "", [key], [value_column([v for _, v in plain])])
        objects = Columns(table, intake).terms(table.cells.to_series(), None)
        triples = pl.DataFrame({"s": [subject for subject, _ in plain], "o": objects})
        intake.add(triples.select("s", p=predicate, o="o").drop_nulls())
    for name, items in inner.items():
        _add(items, headings_of([name.encode(errors="replace").decode()])[0], labels, intake, depth + 1)


def _single(values: _Values) -> Iterator[tuple[str, Any]]:
    """One pair for each item of a list. Lists of lists and coordinates mean nothing out of order, and stay JSON."""
    for subject, value in values:
        if not isinstance(value, list):
            yield subject, value
        elif any(isinstance(item, list | float) for item in value):
            yield subject, as_json(value)
        else:
            yield from ((subject, item) for item in value)


def _too_deep(key: str) -> SourceError:
    return SourceError(f'"{excerpt(key)}" nests values more than {limits.NESTING} deep, which is the limit.')
