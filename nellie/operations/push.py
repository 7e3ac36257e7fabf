"""Changes a pushed source. The change is on disk, and a run is requested, before a call returns."""

import fcntl
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nellie.rdf.iris import bare
from nellie.rdf.vocabulary import source_graph
from nellie.schedule.requests import request_run
from nellie.store.newest import Newest
from nellie.store.sparql.results import FORMATS
from nellie.store.sparql.updates import Update, updated_graphs
from nellie.store.sparql.uploads import uploaded_triples
from nellie.store.versions import published_versions
from nellie.system.atomic_files import replacing, sync
from nellie.workspace.paths import Workspace


def pushed_file(workspace: Workspace, name: str) -> Path:
    return workspace.pushed / f"{name}.nt"


def upload(newest: Newest, name: str, documents: Sequence[tuple[str, bytes]], base: str, replace: bool) -> bool:
    """Each document comes with its format's name. True if the source had no graph before."""
    path = pushed_file(newest.workspace, name)
    lines = set()
    for syntax, content in documents:
        lines.update(uploaded_triples(content, FORMATS[syntax].syntax, base).splitlines())  # type: ignore[arg-type]
    with pushing(newest.workspace):
        is_new = not path.exists()
        if not replace:
            lines.update(_read(path).splitlines())
        _write(newest.workspace, {path: b"".join(line + b"\n" for line in sorted(lines))})
    return is_new


def delete(newest: Newest, name: str) -> bool:
    """Delete a pushed source's graph. False if the source had no graph."""
    path = pushed_file(newest.workspace, name)
    with pushing(newest.workspace):
        if not path.exists():
            return False
        path.unlink()
        sync(path.parent)
        request_run(newest.workspace)
    return True


def apply_update(newest: Newest, names: Sequence[str], update: Update) -> None:
    """Apply a SPARQL update to the pushed sources. `names` are all the pushed sources."""
    paths = {bare(source_graph(name)): pushed_file(newest.workspace, name) for name in names}
    with pushing(newest.workspace):
        published = newest.version if published_versions(newest.workspace) else None
        scratch = newest.workspace.internal / "update-view"
        if changed := updated_graphs(update, paths, lambda graph: _read(paths[graph]), published, scratch):
            _write(newest.workspace, {paths[graph]: content for graph, content in changed.items()})


@contextmanager
def pushing(workspace: Workspace) -> Iterator[None]:
    """Be the one writer of the pushed sources' files."""
    with (workspace.internal / "pushed-lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not workspace.pushed.exists():
            workspace.pushed.mkdir()
            sync(workspace.folder)
        # Left by a writer that was killed.
        for draft in workspace.pushed.glob(".*.draft"):
            draft.unlink()
        yield


def _read(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""


def _write(workspace: Workspace, contents: Mapping[Path, bytes]) -> None:
    """No file is replaced until all are written, so a full disk changes nothing."""
    with ExitStack() as files:
        for path, content in contents.items():
            files.enter_context(replacing(path)).write_bytes(content)
    request_run(workspace)
