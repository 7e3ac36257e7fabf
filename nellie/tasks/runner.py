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
    """Run `task(shared, piece)` for each piece, in parallel, and give the results in order.

    `task` is a module-level function that is safe in threads and changes neither argument; both can be pickled. `costs`
    are estimates in any unit. Cut the pieces by the data alone, never by the number of workers.
    """
    if pieces and (runner := _runner.get()):
        return runner(task, shared, pieces, costs)
    # Idle threads take the next piece, so there is nothing to pack.
    return in_threads(partial(task, shared), pieces)


def in_threads(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    """In this process, and at the same time if the memory budget has room."""
    if len(pieces) < 2 or is_memory_short():
        return [work(piece) for piece in pieces]
    with ThreadPoolExecutor(cores()) as pool:
        # Unlike a list of futures, `map` cancels the rest after a failure or an interrupt.
        return list(pool.map(lambda context, piece: context.run(work, piece), [copy_context() for _ in pieces], pieces))


def for_both_sides(work: Callable[[int], Result]) -> tuple[Result, Result]:
    left, right = in_threads(work, (0, 1))
    return left, right


@contextmanager
def using(runner: Runner) -> Iterator[None]:
    token = _runner.set(runner)
    try:
        yield
    finally:
        _runner.reset(token)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
