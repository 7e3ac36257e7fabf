"""A spilled value equals the original, and takes no memory while it is not touched."""

import numpy as np
import polars as pl
import psutil
from scipy.sparse import random_array

from nellie.store.graphs import Difference
from nellie.tasks.spill import concatenated, drop_pages, spilled, spilled_zeros, spilling


def test_spilled_values_equal_their_originals_and_leave_no_file(tmp_path):
    table = pl.DataFrame(
        {"text": ["a long text, which is not inlined", None, "é"], "lists": [[["a"]], [], [["b"], []]]}
    )
    array, matrix = np.asfortranarray(np.arange(12.0).reshape(3, 4)), random_array((9, 9), density=0.3, rng=1).tocsr()
    with spilling(tmp_path, 1):
        found = spilled({"change": Difference(table, table.clear()), "numbers": [array, matrix]})
        joined = concatenated([array, array])
    drop_pages()
    assert found["change"].added.equals(table) and found["change"].removed.schema == table.schema
    assert np.array_equal(found["numbers"][0], array) and not np.shares_memory(found["numbers"][0], array)
    assert (found["numbers"][1] != matrix).nnz == 0
    assert np.array_equal(joined, np.hstack([array, array]))
    assert not list(tmp_path.iterdir())


def test_dropped_pages_leave_the_process_and_come_back_whole(tmp_path):
    with spilling(tmp_path, 1):
        array = spilled_zeros((40_000_000,), np.uint8)
    array[:] = 7
    held = psutil.Process().memory_info().rss
    drop_pages()
    assert psutil.Process().memory_info().rss < held - 30_000_000
    assert (array == 7).all()
