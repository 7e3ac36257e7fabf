"""Tells the database's files from those that people keep in the folder of a store, which are never deleted."""

import os
import re
import stat
from pathlib import Path

from nellie.errors import ProjectError

_DATABASE_FILE = re.compile(
    r"\d{6,}\.(sst|log|blob|dbtmp)|CURRENT|IDENTITY|LOCK|LOG(\.old\.\d+)?|(MANIFEST|OPTIONS)-\d{6,}(\.dbtmp)?"
)


def move_users_files(origin: Path, target: Path) -> None:
    """Move all but the database's files. Nothing in `target` is overwritten."""
    for entry in sorted(origin.iterdir()):
        if not _is_of_the_database(entry):
            if os.path.lexists(target / entry.name):
                raise ProjectError(
                    f"A run that was cut off left your {entry} aside, and there is another {target / entry.name} now. "
                    "Move one of the two elsewhere, then try again."
                )
            try:
                _move(entry, target / entry.name)
            except OSError as error:
                raise ProjectError(
                    f"A run replaces the store's folder, and your {entry} cannot be moved along: {error.strerror}. "
                    "Nothing was changed. Keep it outside the store's folder, then try again."
                ) from None


def delete_database(folder: Path) -> None:
    """Delete the database's files, and the folder if that leaves it empty. Raises OSError if it does not."""
    for entry in filter(_is_of_the_database, list(folder.iterdir())):
        entry.unlink()
    folder.rmdir()


def _is_of_the_database(entry: Path) -> bool:
    return bool(_DATABASE_FILE.fullmatch(entry.name)) and not entry.is_dir()


def _move(entry: Path, place: Path) -> None:
    mode = entry.lstat().st_mode
    if not stat.S_ISDIR(mode) or mode & stat.S_IWUSR:
        entry.rename(place)
        return
    # Moving a folder writes to it: its ".." changes.
    entry.chmod(mode | stat.S_IWUSR)
    try:
        entry = entry.rename(place)
    finally:
        entry.chmod(mode)
