"""This process's limit on its memory."""

import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def limit_memory(size: int) -> None:
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    with suppress(ValueError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_DATA, (size if hard == resource.RLIM_INFINITY else min(size, hard), hard))


@contextmanager
def memory_limit_lifted() -> Iterator[None]:
    """For opening a store, which starts many short-lived threads whose stacks would count."""
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    limit_memory(hard)
    try:
        yield
    finally:
        limit_memory(soft)
