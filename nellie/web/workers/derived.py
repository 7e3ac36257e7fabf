"""Files worked out from a published version, each by a process of its own, when a request first needs them."""

import subprocess
import sys
import threading
import time
from pathlib import Path

from nellie.errors import ProjectError
from nellie.store.versions import published_versions
from nellie.web.workers.derive_process import derived_files
from nellie.workspace.paths import Workspace

_SECONDS_FOR_A_FRESH_ONE = 2
_SECONDS_AFTER_A_FAILURE = 30


class Derived:
    def __init__(self, workspace: Workspace, kind: str) -> None:
        self._workspace, self._kind = workspace, kind
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._began = 0.0

    def newest(self, patience: float) -> Path | None:
        """The newest version's file; an earlier version's while that takes long; None if there is none in time."""
        version = max(published_versions(self._workspace), default=None)
        if version is None:
            raise ProjectError("There is no result yet. Add sources, then `nellie run`.")
        deadline = time.monotonic() + patience
        while version > max(files := derived_files(self._workspace, self._kind), default=0):
            if not self._keep_going():
                break
            now = time.monotonic()
            if now > deadline or (files and now > self._began + _SECONDS_FOR_A_FRESH_ONE):
                break
            time.sleep(0.05)
        return files[max(files)] if files else None

    @property
    def failed(self) -> bool:
        return self._process is not None and bool(self._process.poll())

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _keep_going(self) -> bool:
        with self._lock:
            if self.failed and time.monotonic() < self._began + _SECONDS_AFTER_A_FAILURE:
                return False
            if self._process is None or self._process.poll() is not None:
                command = [
                    sys.executable,
                    "-P",
                    "-m",
                    "nellie.web.workers.derive_process",
                    self._kind,
                    str(self._workspace.folder),
                ]
                self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, process_group=0)
                self._began = time.monotonic()
            return True
