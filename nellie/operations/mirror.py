"""Brings the outside store up to the newest version, from wherever the last attempt stopped."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl

from nellie.errors import SourceError
from nellie.mirror.settings import MirrorSettings
from nellie.mirror.updates import send, updates
from nellie.rdf.vocabulary import FUSED_GRAPH
from nellie.sources.remote.client import HttpClient
from nellie.store.history import changes_path
from nellie.store.transaction import published_table
from nellie.store.versions import Version
from nellie.system.atomic_files import replacing, write_text
from nellie.system.progress import Progress
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace


@dataclass
class _Position:
    """The store has `rows` rows of `version`: of its changes, or of a whole `copy` of it. None means all of them."""

    endpoint: str
    graph: str
    version: int
    rows: int | None
    copy: bool


def update_mirror(workspace: Workspace, settings: MirrorSettings, newest: int, progress: Progress) -> str:
    """Returns what went wrong, if anything. The caller holds the project's lock."""
    try:
        with HttpClient.for_source(settings.access, progress) as client:
            _Mirror(workspace, settings, client).catch_up(newest)
    except SourceError as error:
        return f"The mirror is behind version {newest}: {error} The next run goes on from there."
    return ""


class _Mirror:
    def __init__(self, workspace: Workspace, settings: MirrorSettings, client: HttpClient) -> None:
        self._workspace, self._settings, self._client = workspace, settings, client
        self._note = workspace.internal / "mirror.json"
        self._copy = workspace.internal / "mirror.parquet"

    def catch_up(self, newest: int) -> None:
        position = self._noted()
        while position is None or (position.version, position.rows) != (newest, None):
            if position is not None and position.rows is None:
                position.version, position.rows, position.copy = position.version + 1, 0, False
            # Without the history's next step, only a whole copy can be right.
            if position is None or not self._changes(position).exists():
                position = self._start_copy()
            self._send_rest(position)

    def _noted(self) -> _Position | None:
        try:
            position = _Position(**json.loads(self._note.read_bytes()))
        except (OSError, ValueError, TypeError):
            return None
        return (
            position if (position.endpoint, position.graph) == (self._settings.endpoint, self._settings.graph) else None
        )

    def _changes(self, position: _Position) -> Path:
        return self._copy if position.copy else changes_path(self._workspace, position.version)

    def _start_copy(self) -> _Position:
        self._note.unlink(missing_ok=True)
        send(self._client, self._settings.endpoint, f"CLEAR SILENT GRAPH <{self._settings.graph}>")
        with Version.newest(self._workspace) as version, replacing(self._copy) as draft:
            fused = published_table(version, FUSED_GRAPH, Cache(self._workspace.cache))
            fused.with_columns(added=True).write_parquet(draft)
            return _Position(self._settings.endpoint, self._settings.graph, version.number, 0, copy=True)

    def _send_rest(self, position: _Position) -> None:
        changes = pl.read_parquet(self._changes(position), glob=False)
        for update, done in updates(changes, position.graph, position.rows or 0):
            send(self._client, position.endpoint, update)
            self._client.progress(f"mirroring version {position.version}: {done:,} of {changes.height:,} triples")
            self._save(position, done)
        self._save(position, None)
        self._copy.unlink(missing_ok=True)

    def _save(self, position: _Position, rows: int | None) -> None:
        position.rows = rows
        write_text(self._note, json.dumps(asdict(position)))
