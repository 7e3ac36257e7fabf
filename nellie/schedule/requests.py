"""Lets any process ask the scheduler for a run. A request lasts until a run has served it, also over a restart."""

import secrets

from nellie.system.atomic_files import write_text
from nellie.workspace.paths import Workspace


def request_run(workspace: Workspace) -> None:
    write_text(workspace.internal / "run-requested", secrets.token_hex(8))


def open_request(workspace: Workspace) -> str | None:
    requested = _read(workspace, "run-requested")
    return None if requested == _read(workspace, "run-served") else requested


def mark_served(workspace: Workspace, request: str) -> None:
    write_text(workspace.internal / "run-served", request)


def _read(workspace: Workspace, name: str) -> str | None:
    path = workspace.internal / name
    return path.read_text(encoding="utf-8") if path.exists() else None
