"""Published versions: read-only checkpoints, the only stores that readers open."""

import fcntl
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import TracebackType

from pyoxigraph import Store

from nellie.errors import ProjectError
from nellie.store.queries import select
from nellie.store.state import State, read_state
from nellie.workspace.paths import Workspace

_IN_USE = "in-use"


def published_versions(workspace: Workspace) -> list[int]:
    if not workspace.published.is_dir():
        return []
    return sorted(int(entry.name) for entry in workspace.published.iterdir() if entry.name.isdecimal())


class Version:
    """One published version, which is not deleted until it is closed."""

    def __init__(self, workspace: Workspace, number: int) -> None:
        self.number = number
        folder = workspace.published / str(number)
        self._pin = (folder / _IN_USE).open("rb")
        try:
            fcntl.flock(self._pin, fcntl.LOCK_SH)
            self.store = Store.read_only(str(folder / "store"))
        except OSError:
            self._pin.close()
            raise

    @classmethod
    def newest(cls, workspace: Workspace) -> "Version":
        while numbers := published_versions(workspace):
            try:
                return cls(workspace, numbers[-1])
            except OSError as error:
                # A run may have replaced it since we looked.
                if published_versions(workspace)[-1:] == numbers[-1:]:
                    raise ProjectError(
                        f"Version {numbers[-1]} in {workspace.published} cannot be opened ({error}). "
                        "Delete its folder and publish it again with `nellie run`."
                    ) from None
        raise ProjectError(f"{workspace.folder} has no result yet. Add sources, then `nellie run`.")

    @property
    def state(self) -> State:
        return read_state(self.store)

    def rows(self, query: str, graph: str, bindings: Mapping[str, str] | None = None) -> Iterator[dict[str, str]]:
        """The rows of a shipped query, as N-Triples terms. Unbound variables are left out."""
        solutions = select(self.store, query, graph, bindings)
        names = [variable.value for variable in solutions.variables]
        for row in solutions:
            yield {name: str(term) for name, term in zip(names, row, strict=True) if term is not None}

    def close(self) -> None:
        del self.store
        self._pin.close()

    def __enter__(self) -> "Version":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()


def stage_version(workspace: Workspace, store: Store) -> Path:
    """Checkpoint `store` where readers do not look yet."""
    staged = workspace.published / "staged"
    shutil.rmtree(staged, ignore_errors=True)
    staged.mkdir(parents=True)
    store.backup(staged / "store")
    (staged / _IN_USE).touch()
    return staged


def prune_versions(workspace: Workspace, keep: int) -> None:
    discarded = workspace.published / "discarded"
    shutil.rmtree(discarded, ignore_errors=True)
    for number in published_versions(workspace)[:-keep]:
        folder = workspace.published / str(number)
        with (folder / _IN_USE).open("ab") as pin:
            try:
                fcntl.flock(pin, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            folder.rename(discarded)
        shutil.rmtree(discarded)
