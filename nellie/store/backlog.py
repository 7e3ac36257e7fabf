"""How far the store's writer has got. Oxigraph's loader does not tell, so its pace so far stands in."""

import time
from collections.abc import Callable

from nellie.system.progress import Advance

# The pace that is assumed until enough has been written to know better.
_ASSUMED_TRIPLES, _ASSUMED_SECONDS = 80_000, 1.0


class Backlog:
    """Counts the triples of the writer's jobs, which run one at a time in another thread."""

    def __init__(self) -> None:
        self._asked = self._written = 0
        self._seconds = 0.0
        # One value, so that the waiting thread never sees half an update: triples before, the job's, its start.
        self._current = (0, 0, 0.0)

    def counted(self, job: Callable[[], None], triples: int) -> Callable[[], None]:
        self._asked += triples

        def run() -> None:
            start = time.monotonic()
            self._current = (self._written, triples, start)
            job()
            self._written += triples
            self._seconds += time.monotonic() - start

        return run

    def advance(self) -> str:
        before, size, start = self._current
        due = (time.monotonic() - start) * (self._written + _ASSUMED_TRIPLES) / (self._seconds + _ASSUMED_SECONDS)
        # A job that takes longer than expected nears its end ever more slowly.
        done = due if due <= size / 2 else size - size**2 / (4 * due)
        return Advance.of(f"writing the store: {self._asked:,} triples", before + done, self._asked)
