"""The project's own store on disk. A run never writes to it: it copies it, and swaps the finished copy in."""

import fcntl
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pyoxigraph import Quad, Store

from nellie.errors import LockedError, ProjectError
from nellie.store.state import read_state
from nellie.system.atomic_files import exchange, sync

_ROCKSDB_FILE = re.compile(r"\d+\.(sst|log|blob|dbtmp)|CURRENT|IDENTITY|LOCK|LOG(\.old\.\d+)?|(MANIFEST|OPTIONS)-.*")


class LiveStore:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        # Beside the store, because checkpoints and swaps need one file system.
        self.scratch = self.path.with_name(f".{self.path.name}.work")
        self._displaced = self.path.with_name(f".{self.path.name}.previous")

    def exists(self) -> bool:
        return (self.path / "CURRENT").is_file()

    def create(self, checkpoint: Path | None = None, quads: Iterable[Quad] = ()) -> None:
        """Make the store, as a copy of a published one or from quads."""
        if self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            raise ProjectError(f"{self.path} is not an Oxigraph store. Move it away, or set `store` in nellie.toml.")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._clean_scratch():
            if checkpoint is None:
                Store(self.scratch / "new").bulk_extend(quads)
            else:
                shutil.copytree(checkpoint, self.scratch / "new")
            (self.scratch / "new").replace(self.path)

    def belongs_to_a_project(self) -> bool:
        return read_state(self._open()).version > 0

    def stamp(self) -> list[tuple[str, int, int]]:
        """Changes whenever anyone writes to the store."""
        files = sorted(self.path.iterdir()) if self.exists() else []
        return [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]

    def recover(self) -> None:
        """Undo a swap that was cut off between its two steps."""
        if self._displaced.exists() and not self.path.exists():
            self._displaced.rename(self.path)
        if self._displaced.exists():
            self._discard(self._displaced)
        if (self.scratch / "next").exists():
            self._discard(self.scratch / "next")

    @contextmanager
    def copied(self, name: str) -> Iterator[Path]:
        """A copy to work on. Other programs are locked out meanwhile, since the swap would lose what they wrote."""
        with self._clean_scratch():
            self._open().backup(self.scratch / name)
            with (self.path / "LOCK").open("ab") as lock:
                try:
                    fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except OSError:
                    raise self._in_use() from None
                yield self.scratch / name

    def swap_in(self, store: Store) -> None:
        finished = self.scratch / "next"
        store.backup(finished)
        shutil.copymode(self.path, finished)
        if exchange(finished, self.path):
            old = finished
        else:
            old = self.path.rename(self._displaced)
            finished.rename(self.path)
        sync(self.path.parent)
        self._discard(old)

    def _discard(self, old: Path) -> None:
        # People keep files of their own in the folder of a store.
        for entry in old.iterdir():
            if not _ROCKSDB_FILE.fullmatch(entry.name):
                entry.rename(self.path / entry.name)
        shutil.rmtree(old)

    def _open(self) -> Store:
        try:
            return Store(self.path)
        except (OSError, RuntimeError) as error:
            if "LOCK" in str(error):
                raise self._in_use() from None
            raise ProjectError(f"The store {self.path} cannot be opened: {error}") from None

    def _in_use(self) -> LockedError:
        return LockedError(f"Another program has the store {self.path} open for writing. Close it and try again.")

    @contextmanager
    def _clean_scratch(self) -> Iterator[None]:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()
        try:
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
