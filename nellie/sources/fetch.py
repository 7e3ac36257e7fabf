"""Stages a source: reads all of it into a Parquet file, so that a failure leaves the store untouched."""

from functools import partial
from pathlib import Path

from nellie.errors import SourceError
from nellie.progress import Progress, silent
from nellie.sources.containers import file_document
from nellie.sources.documents import read_files
from nellie.sources.fingerprint import fingerprint, local_files
from nellie.sources.intake import Intake, Staged
from nellie.sources.settings import SourceSettings

__all__ = ["Staged", "stage_source"]


def stage_source(
    name: str,
    settings: SourceSettings,
    project_folder: Path,
    workdir: Path,
    validator: str | None = None,
    progress: Progress = silent,
) -> Staged | None:
    """None if the source is as it was when it gave `validator`. `workdir` is the source's own, kept between runs."""
    if settings.location is None:
        raise SourceError(f"The source {name} has no location to read from.")
    files = local_files(settings.location, project_folder)
    token = fingerprint(settings, project_folder)
    if token is not None and token == validator:
        return None
    with Intake(name, settings, workdir, progress) as intake:
        documents = [(file_document(path, str(path), member), _size(path)) for member, path in files.items()]
        read_files(documents, intake, partial(_load_context, project_folder))
        if fingerprint(settings, project_folder) != token:
            raise SourceError(f"{settings.location} changed while it was being read. Run again when it is complete.")
        return intake.finish(token)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError as error:
        raise SourceError(f"{path} cannot be read: {error.strerror}.") from error


def _load_context(project_folder: Path, place: str) -> bytes:
    return b"".join(file_document(project_folder / place, place).blocks())
