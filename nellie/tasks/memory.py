"""The memory budget of a run. It sets the size of partitions, which never changes a result."""

import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import psutil

_LARGEST_PART, _SMALLEST_PART = 1_000_000, 50_000
# About what the store's loader, fusion and the reading of entities each need.
_BYTES_A_TRIPLE = 1000
# The store is written while the stages work, and each part leaves a result behind.
_PARTS_IN_THE_ROOM = 4

_budget: ContextVar[int | None] = ContextVar("budget", default=None)


@contextmanager
def memory_budget(limit: int | None) -> Iterator[None]:
    token = _budget.set(limit)
    try:
        yield
    finally:
        _budget.reset(token)


def has_budget() -> bool:
    return _budget.get() is not None


def triples_at_once() -> int:
    """How many triples to work on in one go, given what this process holds already."""
    if (limit := _budget.get()) is None:
        return _LARGEST_PART
    room: int = limit - psutil.Process().memory_info().rss
    return min(max(room // (_PARTS_IN_THE_ROOM * _BYTES_A_TRIPLE), _SMALLEST_PART), _LARGEST_PART)


def is_memory_short() -> bool:
    return triples_at_once() < _LARGEST_PART


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
