"""Starts runs when sources are due or a run is requested: one at a time, each in a process of its own."""

import fcntl
import json
import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from nellie.config import Settings, parse_settings, read_config
from nellie.errors import NellieError
from nellie.schedule.requests import mark_served, open_request
from nellie.schedule.timing import next_run
from nellie.workspace.paths import Workspace
from nellie.workspace.source_health import read_health, record_attempts

# How a run's process says that the project was locked, and that it has recorded its own failure.
LOCKED, FAILED = 75, 70

_SECONDS_BETWEEN_LOOKS = 0.1
_LONGEST_PAUSE = 300
_log = logging.getLogger("nellie.schedule")


@contextmanager
def scheduling(workspace: Workspace) -> Iterator[None]:
    """Of all the processes that do this for a project one is active. Another takes over when it ends."""
    dispatcher = _Dispatcher(workspace)
    scheduler = BackgroundScheduler(timezone=UTC, logger=logging.Logger("apscheduler", logging.ERROR))
    logging.getLogger("apscheduler.executors").setLevel(logging.ERROR)
    scheduler.add_job(dispatcher.look, "interval", seconds=_SECONDS_BETWEEN_LOOKS, misfire_grace_time=None)
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown()
        dispatcher.stop()


@dataclass(frozen=True)
class _Order:
    sources: list[str]
    request: str | None


class _Dispatcher:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._leadership = (workspace.internal / "scheduler-lock").open("a")
        self._config: str | None = None
        self._settings = Settings()
        self._process: subprocess.Popen[bytes] | None = None
        self._order: _Order | None = None
        self._failures = 0
        self._resume_at = 0.0

    def look(self) -> None:
        try:
            fcntl.flock(self._leadership, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return
        if self._process is not None and self._process.poll() is not None:
            self._finish(self._process)
        elif self._order is not None and self._found_nothing_to_do():
            self._succeed(self._order)
        if self._order is not None:
            return
        self._take_up_config()
        if time.monotonic() < self._resume_at:
            return
        order = _Order(self._due(), open_request(self._workspace))
        expecting = any(source.every or source.pushed for source in self._settings.sources.values())
        # Started ahead of time, so that a small change does not wait for the imports.
        if self._process is None and (expecting or order.request):
            command = [sys.executable, "-P", "-m", "nellie.operations.run.scheduled", str(self._workspace.folder)]
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        if order.sources or order.request:
            self._start(order)

    def stop(self) -> None:
        """A run that is cut off commits nothing, and its sources are still due at the next start."""
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.communicate(timeout=3)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
        self._leadership.close()

    def _take_up_config(self) -> None:
        try:
            config = read_config(self._workspace.config)
        except (NellieError, OSError):
            return
        if config != self._config:
            self._config, self._failures, self._resume_at = config, 0, 0.0
            try:
                self._settings = parse_settings(config, self._workspace.config)
            except NellieError as error:
                self._settings = Settings()
                _log.error("Updates wait until this is corrected: %s", error)

    def _due(self) -> list[str]:
        health, now = read_health(self._workspace), datetime.now(UTC)
        sources = self._settings.sources.items()
        return [
            name for name, source in sources if source.every and next_run(source.every, health.get(name), now) <= now
        ]

    def _start(self, order: _Order) -> None:
        assert self._process is not None and self._process.stdin is not None
        self._order = order
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(order.sources).encode() + b"\n")

    def _found_nothing_to_do(self) -> bool:
        assert self._process is not None and self._process.stdout is not None
        answer = self._process.stdout
        os.set_blocking(answer.fileno(), False)
        return bool(answer.read(1))

    def _succeed(self, order: _Order) -> None:
        self._order, self._failures = None, 0
        if order.request is not None:
            mark_served(self._workspace, order.request)

    def _finish(self, process: subprocess.Popen[bytes]) -> None:
        order, self._order, self._process = self._order, None, None
        process.communicate()
        if process.returncode == 0 and order is not None:
            self._succeed(order)
        elif process.returncode == LOCKED:
            self._resume_at = time.monotonic() + 1
        else:
            self._failures += 1
            self._resume_at = time.monotonic() + min(2 ** (self._failures - 1), _LONGEST_PAUSE)
            if process.returncode != FAILED and order is not None:
                error = f"The run's process ended with code {process.returncode}; see the server's log."
                _log.error(error)
                record_attempts(self._workspace, dict.fromkeys(order.sources, error))
