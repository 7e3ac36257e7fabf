"""Sets up the example that ships with the package."""

import shutil
from pathlib import Path

from nellie.errors import ProjectError
from nellie.operations.setup.create import write_project
from nellie.system.installation import DEMO
from nellie.workspace.paths import Workspace


def create_demo(folder: Path) -> Workspace:
    """A folder that holds the example already is used as it is, with whatever its user has changed."""
    workspace = Workspace(folder)
    files = [file for file in DEMO.iterdir() if file.is_file()]
    if all((folder / file.name).exists() for file in files):
        return Workspace.open(folder)
    if folder.exists() and any(folder.iterdir()):
        raise ProjectError(f"{folder} holds other files. Name a new folder: `nellie demo DIR`.")
    write_project(workspace, (DEMO / workspace.config.name).read_text(encoding="utf-8"))
    for file in files:
        shutil.copyfile(file, folder / file.name)
    return workspace
