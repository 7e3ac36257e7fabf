"""File operations that a crash cannot leave half done."""

import ctypes
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_CURRENT_FOLDER = -100
_RENAME_EXCHANGE = 2


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: Path, synced: bool = True) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` if the block succeeds. `synced` outlasts a power cut."""
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(4)}.draft")
    try:
        yield draft
        if path.exists():
            draft.chmod(path.stat().st_mode)
        if synced:
            sync(draft)
        draft.replace(path)
        if synced:
            sync(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False where the system or the file system cannot."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    if rename is None:
        return False
    return bool(rename(_CURRENT_FOLDER, bytes(first), _CURRENT_FOLDER, bytes(second), _RENAME_EXCHANGE) == 0)
