"""Selections from long tables that cost little when they keep, or drop, only a few rows."""

import polars as pl

# A filter copies so many rows in the time that it takes to cut one slice.
_ROWS_A_SLICE = 1000


def among(items: pl.Series, others: pl.Series) -> pl.Series:
    """Whether each item is one of the others. Only the shorter of the two is made into a set."""
    if len(others) > 2 * len(items):
        others = others.filter(others.is_in(items.implode())) if len(items) else items
    return items.is_in(others.implode())


def only(table: pl.DataFrame, chosen: pl.Series) -> pl.DataFrame:
    """The chosen rows. If that is nearly all, they are not copied."""
    dropped = (~chosen).arg_true()
    if (len(dropped) + table.n_chunks()) * _ROWS_A_SLICE > table.height:
        return table.filter(chosen)
    starts = [0, *(dropped + 1)]
    return pl.concat([table[start:end] for start, end in zip(starts, [*dropped, table.height], strict=True)])
