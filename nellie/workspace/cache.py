"""Graphs as Parquet tables, and the results of stages. All of it can be made again from the store."""

import json
import re
import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from nellie.system.atomic_files import replacing, write_text
from nellie.system.installation import digest
from nellie.tasks.runner import in_threads
from nellie.tasks.spill import spilled
from nellie.workspace.signed_pickles import dump_signed, load_signed

Result = TypeVar("Result")

_MOST_BYTES_PRELOADED = 500_000_000
_OWN_FILE = re.compile(r"[0-9a-f]{16,}\.(json|parquet|pickle)|\.[0-9a-f]+\.draft")
_preloaded: dict[Path, Any] = {}


def preload(folder: Path) -> None:
    """Read a small cache ahead of this process's run. A file's name stands for its content, so nothing goes stale."""
    with suppress(Exception):
        if sum(path.stat().st_size for path in folder.iterdir()) <= _MOST_BYTES_PRELOADED:
            for suffix, read in ((".parquet", pl.read_parquet), (".pickle", load_signed)):
                _preloaded.update({path: read(path) for path in folder.glob(f"*{suffix}")})


class Cache:
    """The cached tables and stage results of one project.

    With `trusted` false nothing is read, so everything is computed afresh and stored anew.
    """

    def __init__(self, folder: Path, trusted: bool = True) -> None:
        self._folder = folder
        self._trusted = trusted
        self._earlier: dict[str, str] = {}
        self._used: dict[str, str] = {}
        self._values: dict[str, Any] = {}
        self._unsaved: dict[str, object] = {}

    def resume(self, state_token: str) -> None:
        """Make the results of the run that left the store in this state available as `previous`."""
        index = self._read(self._index_name(state_token), lambda path: json.loads(path.read_bytes()))
        self._earlier = index or {}

    def carry_over(self) -> None:
        """Hand the last run's results to the next, for a commit that changes nothing that the stages read."""
        self._used = dict(self._earlier)

    def table(self, token: str) -> pl.DataFrame | None:
        return self._read(f"{token}.parquet", pl.read_parquet)

    def memo(self, name: str, inputs: Iterable[object], compute: Callable[[], Result]) -> Result:
        """The result of `compute()`, cached by its inputs: tables, or values whose repr says all about them."""
        key = self._used[name] = digest(pl.__version__, name, *map(_summary, inputs))
        known: Result | None = self._value(key)
        if known is not None:
            return known
        result = spilled(compute())
        self._values[key] = self._unsaved[key] = result
        return result

    def keep(self, name: str, value: object) -> None:
        """Hand a value to the next run, as `previous`."""
        self._used[name] = secrets.token_hex(12)
        self._unsaved[self._used[name]] = spilled(value)

    def previous(self, name: str) -> Any:
        """What `memo` gave or `keep` got for this name in the last run, or None."""
        return self._value(self._earlier[name]) if name in self._earlier else None

    def save(self, state_token: str, tables: Mapping[str, pl.DataFrame]) -> None:
        """Write this run's results and graphs to disk. `tables` are the graphs, by their tokens."""
        files = {f"{key}.pickle": self._unsaved[key] for key in self._unsaved.keys() & self._used.values()}
        for token, triples in tables.items():
            if not (self._trusted and self._path(f"{token}.parquet").exists()):
                files[f"{token}.parquet"] = triples
        in_threads(lambda name: _write(self._path(name), files[name]), sorted(files))
        write_text(self._path(self._index_name(state_token)), json.dumps(self._used))

    def prune(self, state_token: str, graph_tokens: Iterable[str]) -> None:
        wanted = {self._index_name(state_token)}
        wanted |= {f"{token}.parquet" for token in graph_tokens} | {f"{key}.pickle" for key in self._used.values()}
        for path in self._folder.glob("*"):
            if path.name not in wanted and _OWN_FILE.fullmatch(path.name):
                path.unlink(missing_ok=True)

    def _index_name(self, state_token: str) -> str:
        return f"{digest(pl.__version__, state_token)}.json"

    def _value(self, key: str) -> Any:
        if key not in self._values:
            self._values[key] = spilled(self._read(f"{key}.pickle", load_signed))
        return self._values[key]

    def _path(self, name: str) -> Path:
        self._folder.mkdir(exist_ok=True)
        return self._folder / name

    def _read(self, name: str, read: Callable[[Path], Result]) -> Result | None:
        path = self._folder / name
        if not self._trusted or not path.exists():
            return None
        try:
            return _preloaded.pop(path) if path in _preloaded else read(path)
        except Exception:
            # Whatever is wrong with a cached file, the remedy is to compute it again.
            path.unlink(missing_ok=True)
            return None


def _write(path: Path, value: Any) -> None:
    with replacing(path, synced=False) as draft:
        if path.suffix == ".parquet":
            value.write_parquet(draft, compression="lz4", statistics=False)
        else:
            with draft.open("wb") as file:
                dump_signed(value, path.name, file)


def _summary(value: object) -> object:
    if isinstance(value, pl.Series):
        value = value.to_frame()
    if isinstance(value, pl.DataFrame):
        return value.columns, value.height, value.hash_rows().sum() if value.height else 0
    return value
