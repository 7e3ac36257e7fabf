"""Pickles that only their writer loads. Loading a pickle runs code, and a project folder may come from anyone."""

import hmac
import io
import os
import pickle
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

import polars as pl

from nellie.tasks.spill import spilled_zeros

_LONG_TABLE = 1000
_KEY_BYTES = _SIGNATURE_BYTES = 32


def dump_signed(
    value: object, name: str, path: Path, set_aside: Callable[[object], str | None] = lambda _: None
) -> None:
    """The signature comes last, and covers `name`, so that one result cannot be passed off as another.

    A member to which `set_aside` gives a name is left out.
    """
    with path.open("wb") as file:
        signing = _Signing(name, file)
        _Pickler(signing, set_aside).dump(value)
        file.write(signing.signature.digest())


def load_signed(path: Path, fetch: Callable[[str], object] | None = None) -> Any:
    """Raises ValueError, having run nothing, unless this user signed the file under its name.

    `fetch` gives the members that were set aside.
    """
    with path.open("rb") as file:
        content = spilled_zeros((os.fstat(file.fileno()).st_size,), "uint8").data
        file.readinto(content)
    signature = _signature(path.name)
    signature.update(content[:-_SIGNATURE_BYTES])
    if not hmac.compare_digest(signature.digest(), content[-_SIGNATURE_BYTES:]):
        raise ValueError(f"{path} was not written by this user's NELLIE")
    signed = content[:-_SIGNATURE_BYTES]
    # A stream copies the content, and only a result that has parts needs one.
    return pickle.loads(signed) if fetch is None else _Unpickler(io.BytesIO(signed), fetch).load()


class _Pickler(pickle.Pickler):
    """Writes long tables as Parquet, which takes a sixth of the room that Polars' own pickles do, and less time."""

    def __init__(self, file: "_Signing", set_aside: Callable[[object], str | None]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._set_aside = set_aside

    def persistent_id(self, value: object) -> str | None:
        return self._set_aside(value)

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, pl.DataFrame) or value.height < _LONG_TABLE:
            return NotImplemented
        file = io.BytesIO()
        value.write_parquet(file, compression="lz4", statistics=False)
        return pl.read_parquet, (file.getvalue(),)


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: Any, fetch: Callable[[str], object]) -> None:
        super().__init__(file)
        self._fetch = fetch

    def persistent_load(self, name: str) -> object:
        return self._fetch(name)


class _Signing:
    def __init__(self, name: str, file: IO[bytes]) -> None:
        self.signature, self._file = _signature(name), file

    def write(self, data: bytes) -> int:
        # A large array comes as a buffer of any shape.
        flat = pickle.PickleBuffer(data).raw()
        self.signature.update(flat)
        return self._file.write(flat)


def _signature(name: str) -> hmac.HMAC:
    return hmac.new(_key(), f"{name}\n".encode(), "sha256")


@cache
def _key() -> bytes:
    """The user's key. Where none can be kept, one for this process, whose results the next computes again."""
    for folder in _key_folders():
        with suppress(OSError):
            return _kept_key(folder)
    return secrets.token_bytes(_KEY_BYTES)


def _key_folders() -> Iterator[Path]:
    for state in (Path(os.environ.get("XDG_STATE_HOME", "")), Path(os.path.expanduser("~/.local/state"))):  # noqa: PTH111
        if state.is_absolute():
            yield state / "nellie"
    yield Path(tempfile.gettempdir(), f"nellie-{os.geteuid()}")


def _kept_key(folder: Path) -> bytes:
    folder.mkdir(0o700, parents=True, exist_ok=True)
    path = folder / "cache-key"
    if not path.exists():
        with tempfile.NamedTemporaryFile(dir=folder) as draft, suppress(FileExistsError):
            draft.write(secrets.token_bytes(_KEY_BYTES))
            draft.flush()
            os.fsync(draft.fileno())
            # Unlike a rename, this leaves the key of a process that came first.
            os.link(draft.name, path)
    with path.open("rb") as file:
        status, key = os.fstat(file.fileno()), file.read()
    if status.st_uid != os.geteuid() or status.st_mode & 0o077 or len(key) != _KEY_BYTES:
        raise PermissionError(f"{path} is not this user's secret")
    return key
