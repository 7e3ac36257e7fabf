"""Counts a source's requests against its daily budget. The count is on disk, since a failed run has spent them too."""

import json
from datetime import UTC, datetime
from pathlib import Path

from nellie.system.atomic_files import write_text


class BudgetSpentError(Exception):
    """No request is left for today."""


class Budget:
    """A day runs from midnight to midnight, UTC."""

    def __init__(self, path: Path, per_day: int, now: datetime) -> None:
        self._path, self._day = path, now.astimezone(UTC).date().isoformat()
        self._per_day = per_day
        try:
            self.spent = int(json.loads(path.read_bytes())[self._day])
        except (OSError, ValueError, KeyError, TypeError):
            self.spent = 0

    def spend(self) -> None:
        if self.spent >= self._per_day:
            raise BudgetSpentError
        self.spent += 1
        write_text(self._path, json.dumps({self._day: self.spent}))
