"""Brings the outside store up to the newest version, from wherever the last attempt stopped."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import urlencode

import polars as pl

from nellie.config import MirrorSettings, Settings
from nellie.errors import SourceError
from nellie.rdf.vocabulary import FUSED_GRAPH
from nellie.sources.remote.client import HttpClient, HttpError
from nellie.sources.remote.contact import naming_contact
from nellie.store.history import changes_path
from nellie.store.transaction import published_table
from nellie.store.versions import Version
from nellie.system.atomic_files import replacing, write_text
from nellie.system.progress import Progress
from nellie.system.urls import shown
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


def update_mirror(workspace: Workspace, settings: Settings, newest: int, progress: Progress) -> str:
    """Returns what went wrong, if anything. The caller holds the project's lock."""
    assert settings.mirror is not None
    try:
        with naming_contact(settings.contact), HttpClient.for_source(settings.mirror.access, progress) as client:
            _Mirror(workspace, settings.mirror, client).catch_up(newest)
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


# Virtuoso compiles an update into SQL, and refuses a long one.
_TRIPLES_A_REQUEST = 500


def updates(changes: pl.DataFrame, graph: str, done: int) -> Iterator[tuple[str, int]]:
    """The requests for the rows from `done` on, each with the number of rows done after it. Removals come first."""
    # DELETE DATA cannot name a blank node.
    named = pl.col("s", "o").str.replace(r"^_:(.*)$", "<urn:nellie:blank:${1}>")
    for batch in changes.slice(done).iter_slices(_TRIPLES_A_REQUEST):
        for (added,), part in batch.with_columns(named).group_by("added", maintain_order=True):
            data = part.select(pl.format("{} {} {} .", "s", "p", "o").str.join("\n")).item()
            done += part.height
            yield f"{'INSERT' if added else 'DELETE'} DATA {{ GRAPH <{graph}> {{\n{data}\n}} }}", done


def send(client: HttpClient, endpoint: str, update: str) -> None:
    headers = {"Content-Type": "application/x-www-form-urlencoded"}

    def attempt() -> None:
        # A redirect may end at a page that answers 200 and has stored nothing.
        with client.open(endpoint, headers, urlencode({"update": update}).encode(), follow=False) as response:
            if response.is_redirect:
                raise HttpError(f"{shown(endpoint)} redirects. Name the address that it leads to.", passing=False)

    client.retrying(attempt)
