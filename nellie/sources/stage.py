"""Stages a source: reads all of it into a Parquet file, so that a failure leaves the store untouched."""

import os
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from nellie.errors import SourceError
from nellie.sources.files.archives import Document, file_document
from nellie.sources.fingerprint import content_fingerprint, local_files, reading_token
from nellie.sources.intake import Intake, Staged
from nellie.sources.readers import read_files
from nellie.sources.settings import SourceSettings, is_url
from nellie.system.progress import Progress, silent

__all__ = ["Staged", "load_context", "stage_source"]


def stage_source(
    name: str,
    settings: SourceSettings,
    project_folder: Path,
    workdir: Path,
    validator: str | None = None,
    progress: Progress = silent,
) -> Staged | None:
    """Read a source into a staged table of triples.

    None if the source is as it was when it gave `validator`. `workdir` is the source's own, kept between runs.
    """
    if settings.location is None:
        raise SourceError(f"The source {name} has no location to read from.")
    contexts = partial(load_context, settings, project_folder)
    if is_url(settings.location):
        from nellie.sources.stage_url import stage_url

        with Intake(name, settings, workdir, progress) as intake:
            reading = reading_token(settings, project_folder)
            return stage_url(settings.location, intake, workdir, reading, validator, contexts)
    token = content_fingerprint(settings, project_folder)
    if token is not None and token == validator:
        return None
    paths = local_files(settings.location, project_folder)
    files = [_sized(path, member) for member, path in paths.items()]
    with Intake(name, settings, workdir, progress) as intake:
        read_files(files, intake, contexts)
        if content_fingerprint(settings, project_folder) != token:
            raise SourceError(f"{settings.location} changed while it was being read. Run again when it is complete.")
        return intake.finish(token, datetime.fromtimestamp(max(path.stat().st_mtime for path in paths.values()), UTC))


def load_context(settings: SourceSettings, project_folder: Path, place: str) -> bytes:
    """The file or URL that the `contexts` setting gives for a JSON-LD context."""
    if not is_url(place):
        return b"".join(file_document(project_folder / place, place).blocks())
    from nellie.sources.remote.client import HttpClient

    with HttpClient.for_source(settings) as client:
        return client.get(place, "application/ld+json, application/json;q=0.9")


def _sized(path: Path, member: str) -> tuple[Document, int]:
    try:
        return file_document(path, os.path.normpath(path), member), path.stat().st_size
    except OSError as error:
        raise SourceError(f"{path} cannot be read: {error.strerror}.") from error
