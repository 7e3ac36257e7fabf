"""Stages a source whose location is a URL, be it a file or an endpoint."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from nellie.errors import SourceError
from nellie.sources.changes.graph_names import save_dump_graphs
from nellie.sources.files.archives import Unpacker, file_document
from nellie.sources.files.detect import named_format
from nellie.sources.intake import Intake, Staged
from nellie.sources.readers import read_files
from nellie.sources.remote.client import HttpClient, HttpError
from nellie.sources.remote.download import Download, download
from nellie.sources.remote.endpoint import Endpoint
from nellie.sources.remote.harvest import harvest
from nellie.sources.settings import is_endpoint
from nellie.sources.syntaxes.jsonld import ContextLoader
from nellie.system.extras import require_extra
from nellie.system.urls import shown

_SERVICE_DESCRIPTION = b"http://www.w3.org/ns/sparql-service-description#"
# What endpoints answer to a request with no query.
_NO_QUERY = (400, 404, 405, 406, 415, 500)


class _IsEndpointError(Exception):
    """What was taken for a file turned out to answer queries."""


def stage_url(
    url: str, intake: Intake, workdir: Path, reading: str, validator: str | None, load_context: ContextLoader
) -> Staged | None:
    """Stage a source that lies at a URL: a dump, an endpoint or a wiki.

    `reading` is the token of the settings. A validator from other settings says nothing.
    """
    if shown(url).endswith("/api.php"):
        require_extra("wiki", "Reading the API of a wiki", SourceError)
        from nellie.sources.wiki.mirror import stage_wiki

        return stage_wiki(url, intake, workdir, reading, validator)
    last = json.loads(validator) if validator and validator.startswith("{") else {}
    last = last if last.get("reading") == reading else {}
    with HttpClient.for_source(intake.settings, intake.progress) as client:
        endpoint = Endpoint(client, url)
        try:
            fetched = _download_file(url, endpoint, intake, last)
        except _IsEndpointError:
            harvest(endpoint, intake, workdir / "harvest")
            staged = intake.finish(None)
            token = json.dumps({"reading": reading, "endpoint": True, "digest": staged.digest()})
            return None if token == validator else replace(staged, validator=token)
    if fetched is None:
        return None
    token = json.dumps({"reading": reading, "conditions": fetched.conditions, "digest": fetched.digest})
    if token == validator:
        return None
    read_files([(fetched.document, fetched.size)], intake, load_context)
    if intake.settings.changes:
        save_dump_graphs([(fetched.document, fetched.size)], intake.name, intake.settings, workdir)
    return intake.finish(token, fetched.modified)


def _download_file(url: str, endpoint: Endpoint, intake: Intake, last: dict[str, Any]) -> Download | None:
    if is_endpoint(intake.settings) or last.get("endpoint"):
        raise _IsEndpointError
    in_doubt = not (last or intake.settings.format or named_format(file_document(Path(endpoint.label), "")))
    try:
        fetched = download(endpoint.client, url, intake.scratch / "download", last.get("conditions"))
    except HttpError as error:
        if in_doubt and error.status in _NO_QUERY and endpoint.answers():
            raise _IsEndpointError from None
        raise
    if in_doubt and fetched and _may_describe_endpoint(fetched, intake) and endpoint.answers():
        raise _IsEndpointError
    return fetched


def _may_describe_endpoint(fetched: Download, intake: Intake) -> bool:
    """A query form or a service description."""
    if "html" in fetched.document.media_type:
        return True
    documents = Unpacker(fetched.size, intake.scratch).documents(fetched.document)
    return fetched.size < 2**20 and any(_SERVICE_DESCRIPTION in document.head() for document in documents)
