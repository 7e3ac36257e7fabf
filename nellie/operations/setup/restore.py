"""Makes a project from a full backup."""

import gzip
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

import tomlkit
from pyoxigraph import Literal, NamedNode, Quad, RdfFormat, parse

from nellie.errors import ProjectError
from nellie.operations.read.backup import FILE_NAME, FILE_TEXT, FILES_GRAPH, FOLDER
from nellie.operations.setup.create import refuse_existing, write_project
from nellie.store.on_disk import LiveStore
from nellie.store.state import STATE, State
from nellie.store.transaction import transaction
from nellie.system.atomic_files import write_text
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace, check_format

_PROJECT_FILE = re.compile(r"nellie\.toml|decisions\.jsonl|pushed/[A-Za-z0-9][A-Za-z0-9_.-]*")


def restore_project(folder: Path, backup: Path) -> Workspace:
    workspace = Workspace(folder)
    refuse_existing(workspace)
    parts: dict[str, dict[NamedNode, str]] = defaultdict(dict)
    live = LiveStore(workspace.folder / "store")
    live.create(quads=_store_quads(backup, parts))
    files: dict[str, str] = defaultdict(str)
    for _, part in sorted(parts.items()):
        if _PROJECT_FILE.fullmatch(part.get(FILE_NAME, "")):
            files[part[FILE_NAME]] += part.get(FILE_TEXT, "")
    config = _relocated(files.pop("nellie.toml", ""), Path(parts[str(FILES_GRAPH)][FOLDER]), workspace.folder)
    for name, text in files.items():
        (workspace.folder / name).parent.mkdir(exist_ok=True)
        write_text(workspace.folder / name, text)
    write_project(workspace, config)
    with workspace.writing("nellie init"), transaction(workspace, live, Cache(workspace.cache)):
        # Opening a transaction publishes a store that is ahead of its published versions.
        return workspace


def _store_quads(backup: Path, parts: dict[str, dict[NamedNode, str]]) -> Iterator[Quad]:
    """The quads that belong in the store. Those about files go into `parts`."""
    name = backup.name.lower()
    syntax = RdfFormat.from_extension(name.removesuffix(".gz").rpartition(".")[2]) or RdfFormat.N_QUADS
    try:
        with gzip.open(backup) if name.endswith(".gz") else backup.open("rb") as file:
            for quad in parse(cast(IO[bytes], file), syntax):
                if quad.graph_name == FILES_GRAPH and isinstance(quad.object, Literal):
                    parts[str(quad.subject)][quad.predicate] = quad.object.value
                    continue
                if quad.predicate == STATE and isinstance(quad.object, Literal):
                    check_format(State.from_json(quad.object.value).format, backup)
                yield quad
    except (OSError, SyntaxError, EOFError, zlib.error) as error:
        raise ProjectError(f"The backup {backup} cannot be read: {error}. Make one with `nellie export all`.") from None
    if FOLDER not in parts[str(FILES_GRAPH)]:
        raise ProjectError(f"{backup} is not a whole backup. Make one with `nellie export all -o backup.nq.gz`.")


def _relocated(config: str, old_folder: Path, new_folder: Path) -> str:
    """The restored project has a store of its own, and goes on reading files that did not move with it."""
    document = tomlkit.parse(config)
    document.pop("store", None)
    for source in document.get("sources", {}).values():
        for key in ("location", "changes"):
            path = source.get(key)
            if (
                isinstance(path, str)
                and "://" not in path
                and _exists(old_folder / path)
                and not _exists(new_folder / path)
            ):
                source[key] = str((old_folder / path).resolve())
    return tomlkit.dumps(document)


def _exists(pattern: Path) -> bool:
    return pattern.exists() or any(Path(pattern.anchor).glob(str(pattern.relative_to(pattern.anchor))))
