"""Finds the change files in a folder or under a URL, and groups them into ordered change sets."""

import hashlib
import html
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urljoin, urlsplit

from nellie.sources.files.archives import Document, file_document
from nellie.sources.fingerprint import change_files

if TYPE_CHECKING:
    from nellie.sources.remote.client import HttpClient

# In the order in which the files of one set apply.
KINDS = ("patch", "clear", "removed", "added", "reinserted")

_NAME = re.compile(
    r"(?i)(?P<set>.*?)(?:\.(?:rdfp|rdfpatch|patch|rp)|[._-]?(?P<kind>clear|removed|added|reinserted)\.(?:nt|nq|ttl))"
    r"(?:\.(?:gz|bz2|xz|zst))?"
)
_FOLDER_DEPTH = 6


@dataclass(frozen=True)
class ChangeFile:
    """One file of a source's change feed.

    `identity` differs for a file that has grown. `fetch` gives the document and its size.
    """

    name: str
    identity: str
    fetch: Callable[[], tuple[Document, int]]

    @property
    def kind(self) -> str:
        found = _NAME.fullmatch(self.name)
        return (found["kind"] or "patch").lower() if found else "patch"

    @property
    def has_graphs(self) -> bool:
        return ".nq" in Path(self.name.lower()).suffixes[-2:]

    @property
    def change_set(self) -> str:
        return found["set"] if (found := _NAME.fullmatch(self.name)) else self.name


def natural(name: str) -> list[str | int]:
    """A sort key by which 9 comes before 10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split("([0-9]+)", name))]


def change_sets(files: list[ChangeFile]) -> list[list[ChangeFile]]:
    ordered = sorted(files, key=lambda file: (natural(file.change_set), file.change_set, KINDS.index(file.kind)))
    return [list(members) for _, members in groupby(ordered, lambda file: file.change_set)]


def local_changes(changes: str, project_folder: Path) -> tuple[list[ChangeFile], list[str]]:
    """The change files, and the names of the other files."""
    paths = change_files(changes, project_folder)
    files = [
        ChangeFile(name, f"{name} {path.stat().st_size}", partial(_local, path))
        for name, path in paths.items()
        if _NAME.fullmatch(name)
    ]
    return files, [name for name in paths if not _NAME.fullmatch(name)]


def remote_changes(url: str, client: "HttpClient", scratch: Path, after: str) -> list[ChangeFile]:
    """The URL is one change file, or lists them. Folders that sort wholly before `after` are not opened."""
    name = unquote(urlsplit(url).path.rpartition("/")[2])
    if _NAME.fullmatch(name):
        document, size = _remote(client, url, scratch)
        digest = hashlib.sha256(b"".join(document.blocks())).hexdigest()[:16]
        return [ChangeFile(name, f"{name} {digest}", lambda: (document, size))]
    start = url if url.endswith("/") or "." in name or "?" in url else f"{url}/"
    root = urljoin(start, ".")
    links = dict(_crawl(client, start, root, after))
    return [ChangeFile(name, name, partial(_remote, client, link, scratch)) for name, link in links.items()]


def _crawl(client: "HttpClient", url: str, root: str, after: str) -> Iterator[tuple[str, str]]:
    """A listing is an HTML index, or text with a name on each line. Only what lies below it is followed."""
    page = client.get(url, "text/html, text/plain;q=0.9").decode(errors="replace")
    references = re.findall(r"""(?i)href\s*=\s*["']([^"'?#]+)["']""", page) if "<" in page else page.split()
    folder = urljoin(url, ".")
    for link in sorted({urljoin(url, html.unescape(reference)) for reference in references if "[" not in reference}):
        name = unquote(link.removeprefix(root))
        if not link.startswith(folder) or link == folder or ".." in name.split("/"):
            continue
        may_hold_news = after.startswith(name) or natural(name) > natural(after)
        if _NAME.fullmatch(name):
            yield name, link
        elif name.endswith("/") and name.count("/") <= _FOLDER_DEPTH and may_hold_news:
            yield from _crawl(client, link, root, after)


def _local(path: Path) -> tuple[Document, int]:
    return file_document(path, str(path)), path.stat().st_size


def _remote(client: "HttpClient", url: str, scratch: Path) -> tuple[Document, int]:
    from nellie.sources.remote.download import download

    fetched = download(client, url, scratch / "change", accept="*/*")
    assert fetched is not None
    return fetched.document, fetched.size
