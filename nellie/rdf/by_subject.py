"""Reads and changes a sorted table of triples by subject. For a few subjects, no other row is read or copied.

Any table that is sorted by its first column will do, such as the aliases.
"""

import numpy as np
import polars as pl

# A scan passes so many rows in the time that it takes to find one subject, and to slice it out.
_ROWS_A_SEARCH, _ROWS_A_SLICE = 100, 2000


def about(triples: pl.DataFrame, subjects: pl.Series) -> pl.DataFrame:
    """The rows that have one of the subjects."""
    if len(subjects) * _ROWS_A_SEARCH >= triples.height:
        return triples.filter(pl.first().is_in(subjects.implode()))
    return triples[_rows_in(_spans(triples, subjects))]


def with_subjects(triples: pl.DataFrame, subjects: pl.Series, rows: pl.DataFrame) -> pl.DataFrame:
    """The triples with the sorted `rows` in the place of all that they say of the subjects."""
    if len(subjects) * _ROWS_A_SEARCH >= triples.height:
        return triples.filter(~pl.first().is_in(subjects.implode())).merge_sorted(rows, key=rows.columns[0])
    old, new = _spans(triples, subjects), _spans(rows, subjects)
    if len(subjects) * _ROWS_A_SLICE > triples.height:
        places = np.repeat(old["start"].cast(pl.Int64).to_numpy(), (new["end"] - new["start"]).to_numpy())
        order = np.insert(np.arange(triples.height), places, triples.height + np.arange(rows.height))
        gone = _rows_in(old).to_numpy()
        return pl.concat([triples, rows])[np.delete(order, gone + np.searchsorted(places, gone, "right"))]
    pieces, done = [], 0
    for (start, end), (first, last) in zip(old.rows(), new.rows(), strict=True):
        pieces += [triples[done:start], rows[first:last]]
        done = end
    return pl.concat([*pieces, triples[done:]])


def with_prefix(triples: pl.DataFrame, prefix: str) -> pl.DataFrame:
    """The rows whose subject starts with the prefix."""
    return triples[slice(*_span_of(triples, prefix))]


def apart_from_prefix(triples: pl.DataFrame, prefix: str) -> pl.DataFrame:
    start, end = _span_of(triples, prefix)
    return pl.concat([triples[:start], triples[end:]])


def _rows_in(spans: pl.DataFrame) -> pl.Series:
    return spans.select(pl.int_ranges("start", "end", dtype=pl.UInt32).explode().drop_nulls()).to_series()


def _span_of(triples: pl.DataFrame, prefix: str) -> list[int]:
    return triples.to_series().search_sorted(pl.Series([prefix, prefix[:-1] + chr(ord(prefix[-1]) + 1)])).to_list()


def _spans(triples: pl.DataFrame, subjects: pl.Series) -> pl.DataFrame:
    wanted, column = subjects.unique().sort(), triples.to_series()
    return pl.DataFrame({"start": column.search_sorted(wanted, "left"), "end": column.search_sorted(wanted, "right")})
