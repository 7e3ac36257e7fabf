"""Reads and changes a sorted table of triples by subject. For a few subjects, no other row is read or copied."""

import polars as pl

# A scan passes so many rows in the time that it takes to find and slice out one subject.
_ROWS_A_SUBJECT = 2000


def about(triples: pl.DataFrame, subjects: pl.Series) -> pl.DataFrame:
    """The rows that have one of the subjects."""
    if _are_many(subjects, triples):
        return triples.filter(pl.col("s").is_in(subjects.implode()))
    found = (triples[start:end] for start, end in _spans(triples, subjects) if start < end)
    return pl.concat([triples.clear(), *found], rechunk=True)


def with_subjects(triples: pl.DataFrame, subjects: pl.Series, rows: pl.DataFrame) -> pl.DataFrame:
    """The triples with the sorted `rows` in the place of all that they say of the subjects."""
    if _are_many(subjects, triples):
        return triples.filter(~pl.col("s").is_in(subjects.implode())).merge_sorted(rows, key="s")
    pieces, done = [], 0
    for (start, end), (first, last) in zip(_spans(triples, subjects), _spans(rows, subjects), strict=True):
        pieces += [triples[done:start], rows[first:last]]
        done = end
    return pl.concat([*pieces, triples[done:]])


def _are_many(subjects: pl.Series, triples: pl.DataFrame) -> bool:
    return len(subjects) * _ROWS_A_SUBJECT > triples.height


def _spans(triples: pl.DataFrame, subjects: pl.Series) -> list[tuple[int, int]]:
    wanted = subjects.unique().sort()
    return list(zip(*(triples["s"].search_sorted(wanted, side) for side in ("left", "right")), strict=True))
