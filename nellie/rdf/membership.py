"""Comparisons and selections in long tables that are quick when only a few rows differ."""

import numpy as np
import polars as pl

# A filter copies so many rows in the time that it takes to cut one slice.
_ROWS_A_SLICE = 1000
_BUCKETS = 2**16


def among(items: pl.Series, others: pl.Series) -> pl.Series:
    """Whether each item is one of the others. Only the shorter of the two is made into a set."""
    if len(others) > 2 * len(items):
        others = others.filter(others.is_in(items.implode())) if len(items) else items
    return items.is_in(others.implode())


def repeated(hashes: pl.Series) -> pl.Series:
    """Whether each hash is there more than once. Sorting numbers is several times quicker than counting them."""
    ordered = np.sort(hashes.to_numpy())
    return hashes.is_in(pl.Series(ordered[1:][ordered[1:] == ordered[:-1]]).implode())


def unshared(ours: pl.Series, theirs: pl.Series) -> tuple[pl.Series, pl.Series]:
    """For two series of hashes, whether the other lacks each. Only the buckets whose sums differ are compared."""
    sides = [hashes.to_numpy() for hashes in (ours, theirs)]
    buckets = [(hashes & (_BUCKETS - 1)).view(np.int64) for hashes in sides]
    sums = np.zeros((2, _BUCKETS), np.uint64)
    for total, bucket, hashes in zip(sums, buckets, sides, strict=True):
        np.add.at(total, bucket, hashes)
    found = [(sums[0] != sums[1])[bucket] for bucket in buckets]
    suspects = [pl.Series(hashes[is_suspect]) for hashes, is_suspect in zip(sides, found, strict=True)]
    for is_lone, own, others in zip(found, suspects, suspects[::-1], strict=True):
        is_lone[np.flatnonzero(is_lone)] = ~own.is_in(others.implode()).to_numpy()
    return pl.Series(found[0]), pl.Series(found[1])


def only(table: pl.DataFrame, chosen: pl.Series) -> pl.DataFrame:
    """The chosen rows. If that is nearly all, they are not copied."""
    dropped = (~chosen).arg_true()
    if (len(dropped) + table.n_chunks()) * _ROWS_A_SLICE > table.height:
        return table.filter(chosen)
    starts = [0, *(dropped + 1)]
    return pl.concat([table[start:end] for start, end in zip(starts, [*dropped, table.height], strict=True)])
