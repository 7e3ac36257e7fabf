"""Makes a project from a full backup. It overwrites nothing."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from pyoxigraph import Quad

from nellie.errors import ConfigError, ProjectError
from nellie.operations.run.stored_keys import unpublish_keys
from nellie.operations.setup.backup_file import Backup, Pieces
from nellie.operations.setup.create import refuse_existing, write_project
from nellie.operations.setup.relocation import Relocation, relocate
from nellie.store.on_disk import LiveStore
from nellie.store.transaction import transaction
from nellie.store.versions import published_versions
from nellie.system.atomic_files import replacing
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace


def restore_project(folder: Path, path: Path) -> list[str]:
    """Returns what the user should know before the first run."""
    workspace = Workspace(folder)
    refuse_existing(workspace)
    live = LiveStore(workspace.folder / "store")
    if published_versions(workspace) or live.exists():
        raise _in_the_way(live.path if live.exists() else workspace.internal)
    with TemporaryFile() as spool:
        backup, plans = Backup(path, spool), list[Relocation]()

        def quads() -> Iterator[Quad]:
            yield from backup.quads()
            # Still before the store is in its place, so that a refusal leaves the folder as it was.
            plans.append(_plan(workspace, backup))

        live.create(quads=quads())
        _write_files(workspace, backup, plans[0])
    with workspace.writing("nellie init"), transaction(workspace, live, Cache(workspace.cache)):
        pass  # Opening a transaction publishes a store that is ahead of its published versions.
    # With a mistake in the settings, that is left to the first run.
    with suppress(ConfigError):
        unpublish_keys(workspace)
    return plans[0].notes


def _plan(workspace: Workspace, backup: Backup) -> Relocation:
    config = b"".join(backup.blocks(backup.project_files.pop(workspace.config.name, []))).decode()
    plan = relocate(config, backup, workspace.folder)
    plan.files |= {Path(name): pieces for name, pieces in backup.project_files.items()}
    for name, pieces in plan.files.items():
        if os.path.lexists(place := workspace.folder / name) and not _holds(place, backup, pieces):
            raise _in_the_way(place)
    return plan


def _holds(path: Path, backup: Backup, pieces: Pieces) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return all(file.read(len(block)) == block for block in backup.blocks(pieces)) and not file.read(1)


def _write_files(workspace: Workspace, backup: Backup, plan: Relocation) -> None:
    for name in (*plan.folders, *(name.parent for name in plan.files)):
        (workspace.folder / name).mkdir(parents=True, exist_ok=True)
    for name, pieces in plan.files.items():
        with replacing(workspace.folder / name) as draft, draft.open("wb") as file:
            file.writelines(backup.blocks(pieces))
    write_project(workspace, plan.config)


def _in_the_way(path: Path) -> ProjectError:
    return ProjectError(
        f"{path} may be newer than the backup, so nothing was restored. Restore into an empty folder, and copy over "
        "what you want to keep."
    )
