"""Opens compressed files and archives, told by their first bytes, and yields the documents inside."""

import bz2
import errno
import gzip
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import zstandard

from nellie.errors import SourceError
from nellie.sources import limits

BLOCK_BYTES = 4 * limits.MEGABYTE
_HEAD_BYTES = 2**16
_COMPRESSION_SUFFIX = re.compile(r"(?i)(\.(gz|gzip|bz2|xz|zst|zstd))+$")


@dataclass(frozen=True)
class Document:
    """Bytes that can be read any number of times."""

    label: str  # how messages name it
    member: str  # its path within a folder or archive; empty if the source names it directly
    suffix: str
    blocks: Callable[[], Iterator[bytes]]
    media_type: str = ""
    url: str | None = None
    path: Path | None = None  # the file that holds just these bytes, if there is one

    def head(self) -> bytes:
        return BlockStream(self.blocks()).read(_HEAD_BYTES)


class BlockStream(io.BufferedReader):
    """Blocks as the file object that parsers want."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        super().__init__(_RawBlocks(blocks), _HEAD_BYTES)


class _RawBlocks(io.RawIOBase):
    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def file_document(path: Path, label: str, member: str = "", name: str | None = None) -> Document:
    """The file at `path`. `name` is its own name, where it is kept under another."""

    def blocks() -> Iterator[bytes]:
        try:
            with path.open("rb") as file:
                yield from iter(partial(file.read, BLOCK_BYTES), b"")
        except OSError as error:
            raise SourceError(f"{label} cannot be read: {error.strerror}.") from error

    suffix = PurePosixPath(_COMPRESSION_SUFFIX.sub("", name or path.name)).suffix.lower()
    return Document(label, _COMPRESSION_SUFFIX.sub("", member), suffix, blocks, path=path)


class Unpacker:
    """Unpacks one file of `size` bytes. A document from an archive is readable until the next one is asked for."""

    def __init__(self, size: int, scratch: Path) -> None:
        self._allowed = max(limits.ALWAYS_DECOMPRESSED_BYTES, limits.DECOMPRESSION_RATIO * size)
        self._extracted = 0
        self._scratch = scratch

    def documents(self, document: Document, depth: int = 0) -> Iterator[Document]:
        if depth > limits.ARCHIVE_NESTING:
            raise SourceError(f"{document.label} is packed more than {limits.ARCHIVE_NESTING} times over. Unpack it.")
        head = document.head()
        if opener := next((opener for magic, opener in _DECOMPRESSORS if re.match(magic, head)), None):
            inner = replace(document, blocks=partial(self._decompressed, document, opener), path=None)
            yield from self.documents(inner, depth + 1)
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._unzipped(document, depth)
        elif head[257:263] in (b"ustar\0", b"ustar "):
            with (
                _reporting_damage(document.label),
                tarfile.open(fileobj=BlockStream(document.blocks()), mode="r|") as tar,
            ):
                for entry in tar:
                    if entry.isfile() and (content := tar.extractfile(entry)):
                        yield from self._member(document, entry.name, entry.size, content, depth)
        else:
            yield document

    def _decompressed(self, document: Document, opener: Callable[[IO[bytes]], io.BufferedIOBase]) -> Iterator[bytes]:
        size = 0
        with _reporting_damage(document.label), opener(BlockStream(document.blocks())) as stream:
            # The first block is small because it is often read only to tell the format.
            while block := stream.read(BLOCK_BYTES if size else _HEAD_BYTES):
                size += len(block)
                self._check_size(document, size)
                yield block

    def _unzipped(self, document: Document, depth: int) -> Iterator[Document]:
        with tempfile.TemporaryFile(dir=self._scratch) as file:
            file.writelines(document.blocks())
            with _reporting_damage(document.label), zipfile.ZipFile(file) as archive:
                self._check_size(document, sum(entry.file_size for entry in archive.infolist()))
                if "[Content_Types].xml" in archive.namelist():
                    yield document
                    return
                if "mimetype" in archive.namelist() and "content.xml" in archive.namelist():
                    raise SourceError(f"{document.label} is an OpenDocument file. Save it as xlsx or CSV.")
                for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
                    if entry.flag_bits & 1:
                        raise SourceError(f"{document.label} is encrypted. Unpack it with its password.")
                    if not entry.is_dir():
                        with archive.open(entry) as content:
                            yield from self._member(document, entry.filename, entry.file_size, content, depth)

    def _member(self, archive: Document, name: str, size: int, content: IO[bytes], depth: int) -> Iterator[Document]:
        path = PurePosixPath(name)
        if any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts):
            return
        self._extracted += size
        self._check_size(archive, self._extracted)
        with tempfile.NamedTemporaryFile(dir=self._scratch) as file:
            shutil.copyfileobj(content, file)
            file.flush()
            member = f"{archive.member}/{path}".lstrip("/")
            yield from self.documents(
                file_document(Path(file.name), f"{archive.label}/{path}", member, name), depth + 1
            )

    def _check_size(self, document: Document, size: int) -> None:
        if size > self._allowed:
            raise SourceError(
                f"{document.label} unpacks to more than {limits.DECOMPRESSION_RATIO} times its size, which is the "
                "limit. If you trust it, unpack it yourself."
            )


@contextmanager
def _reporting_damage(label: str) -> Iterator[None]:
    try:
        yield
    except EOFError as error:
        raise SourceError(f"{label} is truncated: its compressed data ends early. Fetch it again.") from error
    except (zlib.error, lzma.LZMAError, zstandard.ZstdError, zipfile.BadZipFile, tarfile.TarError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise SourceError(f"{label} is damaged or truncated ({error}). Fetch it again.") from error
    except (NotImplementedError, UnicodeDecodeError) as error:
        raise SourceError(f"{label} is packed in a way that is not supported ({error}). Unpack it.") from error


def _zstd_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    # zstandard's own reader takes a truncated frame for the end. Small inputs bound the size of each output.
    decompressor = zstandard.ZstdDecompressor(max_window_size=2**31)
    frame = decompressor.decompressobj()
    while data := stream.read(1024):
        while data:
            if frame.eof:
                frame = decompressor.decompressobj()
            yield frame.decompress(data)
            data = frame.unused_data if frame.eof else b""
    if not frame.eof:
        raise EOFError


_DECOMPRESSORS: list[tuple[bytes, Callable[[IO[bytes]], io.BufferedIOBase]]] = [
    (rb"\x1f\x8b", lambda stream: gzip.GzipFile(fileobj=stream)),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.BZ2File),
    (rb"\xfd7zXZ\x00", lzma.LZMAFile),
    (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", lambda stream: BlockStream(_zstd_blocks(stream))),
]
