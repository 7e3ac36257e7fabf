"""Shows long work on standard error: a bar with an estimate on a terminal, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from nellie.cli.terminal import harmless, note
from nellie.system.progress import Advance, Progress

_SECONDS_BETWEEN_LOG_LINES = 2
_SECONDS_TO_JUDGE_THE_PACE = 1
_BAR_WIDTH = 20


class Outlook:
    """Words how far a piece of work is, and estimates the rest from its pace so far."""

    def __init__(self) -> None:
        self._work: str | None = None
        self._first_time = self._first_share = self._last_share = 0.0

    def after(self, activity: str, now: float) -> str:
        """Such as "40%, about 12 s left". Empty for work of unknown size."""
        if not isinstance(activity, Advance):
            self._work = None
            return ""
        work, share = activity.partition(": ")[0], activity.share
        if work != self._work or share < self._last_share:
            self._work, self._first_time, self._first_share = work, now, share
        self._last_share = share
        seconds, gained = now - self._first_time, share - self._first_share
        if seconds < _SECONDS_TO_JUDGE_THE_PACE or not gained or share == 1:
            return f"{share:.0%}"
        left = max(seconds * (1 - share) / gained, 1)
        return f"{share:.0%}, about {f'{left:.0f} s' if left < 100 else f'{left / 60:,.0f} min'} left"


@contextmanager
def showing_progress() -> Iterator[Progress]:
    if sys.stderr.isatty():
        with _bar() as progress:
            yield progress
    else:
        yield _log()


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich.console import Console
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    outlook = Outlook()
    with Console(stderr=True).status("starting") as status:

        def show(activity: str) -> None:
            text, far = Text(harmless(activity)), outlook.after(activity, time.monotonic())
            if isinstance(activity, Advance):
                row = Table.grid(padding=(0, 1))
                row.add_row(text, ProgressBar(1, activity.share, _BAR_WIDTH), far)
                status.update(row)
            else:
                status.update(text)

        yield show


def _log() -> Progress:
    outlook, last_line = Outlook(), time.monotonic()

    def log(activity: str) -> None:
        nonlocal last_line
        now = time.monotonic()
        far = outlook.after(activity, now)
        if now - last_line >= _SECONDS_BETWEEN_LOG_LINES:
            last_line = now
            note(f"{activity} ({far}) ..." if far else f"{activity} ...")

    return log
