"""Reads a catalogue of data sets, and tries the addresses that it gives for one."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import NoReturn
from urllib.parse import urlsplit

import polars as pl

from nellie.errors import SourceError
from nellie.sources.files.archives import Document, Unpacker, file_document
from nellie.sources.intake import Intake
from nellie.sources.readers import read_files
from nellie.sources.remote.client import HttpClient
from nellie.sources.remote.download import RDF_TYPES, download
from nellie.sources.remote.endpoint import Endpoint
from nellie.sources.settings import SourceSettings, is_url
from nellie.system.progress import Progress
from nellie.system.urls import shown

# Many addresses in a catalogue are dead, so each gets little patience.
_PATIENCE_SECONDS = 15
_TRIAL_BYTES = 8 * 2**20


def read_catalogue(location: str, progress: Progress) -> object:
    """Plain JSON as its value, and RDF as a table of TRIPLES."""
    with _scratch() as folder:
        if is_url(location):
            with HttpClient(retries=2, progress=progress) as client:
                fetched = download(
                    client, location, folder / "catalogue", accept=f"{RDF_TYPES}, application/json;q=0.5"
                )
            assert fetched is not None
            document, size = fetched.document, fetched.size
        elif (path := Path(location).expanduser()).is_file():
            document, size = file_document(path, location), path.stat().st_size
        else:
            raise SourceError(f"There is no file {location!r}. Give the path or the URL of a catalogue.")
        for inner in Unpacker(size, folder).documents(document):
            if (value := _plain_json(inner)) is not None:
                return value
        return _triples(document, size, folder)


def try_endpoint(url: str) -> None:
    """Check that an endpoint works. Raises SourceError unless the endpoint answers a query with data."""
    with HttpClient(_PATIENCE_SECONDS, retries=1) as client:
        if Endpoint(client, url).select("SELECT ?s WHERE { ?s ?p ?o } LIMIT 1", ["s"]).is_empty():
            raise SourceError(f"{shown(url)} answers, but holds no triples.")


def try_dump(url: str) -> None:
    """Check that a dump can be downloaded.

    Raises SourceError unless the URL gives data. A small file is read whole; of a big one, only the start.
    """
    content = bytearray()
    with HttpClient(_PATIENCE_SECONDS, retries=1) as client:

        def attempt() -> None:
            content.clear()
            with client.open(url, {"Accept": RDF_TYPES}) as response:
                for block in response.iter_content(2**16):
                    content.extend(block)
                    if len(content) > _TRIAL_BYTES:
                        return

        client.retrying(attempt)
    if len(content) > _TRIAL_BYTES:
        if re.match(rb"(?i)\s*<(!doctype\s+html|html)", content):
            raise SourceError(f"{shown(url)} is an HTML page, not data.")
        return
    with _scratch() as folder:
        (folder / "dump").write_bytes(content)
        document = file_document(folder / "dump", shown(url), name=PurePosixPath(urlsplit(url).path).name)
        if _triples(document, len(content), folder).is_empty():
            raise SourceError(f"{shown(url)} holds no triples.")


def _plain_json(document: Document) -> object:
    start = document.head().translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip()
    if not re.match(rb'\{\s*["}]|\[\s*(\{|\]\s*$)', start):
        return None
    try:
        value = json.loads(b"".join(document.blocks()))
    except (ValueError, RecursionError) as error:
        raise SourceError(f"{document.label} is not valid JSON: {error}. Fetch it again, or correct it.") from None
    first = value[0] if isinstance(value, list) and value else value
    return None if isinstance(first, dict) and first.keys() & {"@context", "@graph", "@id"} else value


def _triples(document: Document, size: int, folder: Path) -> pl.DataFrame:
    with Intake("catalogue", SourceSettings.model_validate({"location": document.label}), folder / "work") as intake:
        read_files([(document, size)], intake, _no_context)
        return pl.read_parquet(intake.finish(None).path, glob=False)


def _no_context(place: str) -> NoReturn:
    raise SourceError(f"The JSON-LD context {place} is not fetched. Put the context into the file.")


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="nellie-") as folder:
        yield Path(folder)
