"""Reads and changes a sorted table of triples by subject. For a few subjects, no other row is read or copied."""

import polars as pl

# A scan passes so many rows in the time that it takes to find one subject, and to slice it out.
_ROWS_A_SEARCH, _ROWS_A_SLICE = 100, 2000


def about(triples: pl.DataFrame, subjects: pl.Series) -> pl.DataFrame:
    """The rows that have one of the subjects."""
    if len(subjects) * _ROWS_A_SEARCH >= triples.height:
        return triples.filter(pl.col("s").is_in(subjects.implode()))
    rows = _spans(triples, subjects).select(pl.int_ranges("start", "end", dtype=pl.UInt32).explode().drop_nulls())
    return triples[rows.to_series()]


def with_subjects(triples: pl.DataFrame, subjects: pl.Series, rows: pl.DataFrame) -> pl.DataFrame:
    """The triples with the sorted `rows` in the place of all that they say of the subjects."""
    if len(subjects) * _ROWS_A_SLICE > triples.height:
        return triples.filter(~pl.col("s").is_in(subjects.implode())).merge_sorted(rows, key="s")
    pieces, done = [], 0
    for (start, end), (first, last) in zip(
        _spans(triples, subjects).rows(), _spans(rows, subjects).rows(), strict=True
    ):
        pieces += [triples[done:start], rows[first:last]]
        done = end
    return pl.concat([*pieces, triples[done:]])


def with_prefix(triples: pl.DataFrame, prefix: str) -> pl.DataFrame:
    """The rows whose subject starts with the prefix."""
    return triples[slice(*_span_of(triples, prefix))]


def apart_from_prefix(triples: pl.DataFrame, prefix: str) -> pl.DataFrame:
    start, end = _span_of(triples, prefix)
    return pl.concat([triples[:start], triples[end:]])


def _span_of(triples: pl.DataFrame, prefix: str) -> list[int]:
    return triples["s"].search_sorted(pl.Series([prefix, prefix[:-1] + chr(ord(prefix[-1]) + 1)])).to_list()


def _spans(triples: pl.DataFrame, subjects: pl.Series) -> pl.DataFrame:
    wanted = subjects.unique().sort()
    return pl.DataFrame(
        {"start": triples["s"].search_sorted(wanted, "left"), "end": triples["s"].search_sorted(wanted, "right")}
    )
