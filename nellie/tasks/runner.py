"""Runs tasks wherever the run was told to. Where a task runs never changes its result."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

from nellie.tasks.memory import is_memory_short

Shared = TypeVar("Shared")
Piece = TypeVar("Piece")
Result = TypeVar("Result")

Runner = Callable[[Callable[[Any, Any], Any], Any, Sequence[Any], Sequence[float]], list[Any]]

_runner: ContextVar[Runner | None] = ContextVar("runner", default=None)


def run_tasks(
    task: Callable[[Shared, Piece], Result], shared: Shared, pieces: Sequence[Piece], costs: Sequence[float]
) -> list[Result]:
    """`[task(shared, piece) for piece in pieces]`, in parallel.

    `task` is a module-level function that is safe in threads and changes neither argument; both can be pickled.
    `costs` are estimates in any unit. Cut the pieces by the data alone, never by the number of workers.
    """
    if not pieces:
        return []
    return (_runner.get() or _in_threads)(task, shared, pieces, costs)


def for_both_sides(work: Callable[[int], Result]) -> tuple[Result, Result]:
    """`work(0), work(1)`, in this process, and at the same time if the memory budget has room."""
    if is_memory_short():
        return work(0), work(1)
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(copy_context().run, work, 1)
        return work(0), second.result()


@contextmanager
def using(runner: Runner) -> Iterator[None]:
    token = _runner.set(runner)
    try:
        yield
    finally:
        _runner.reset(token)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_threads(
    task: Callable[[Any, Any], Any], shared: Any, pieces: Sequence[Any], _costs: Sequence[float]
) -> list[Any]:
    # Idle threads take the next piece, so there is nothing to pack.
    if len(pieces) == 1 or is_memory_short():
        return [task(shared, piece) for piece in pieces]
    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(partial(task, shared), pieces))
