"""A note on the latest run, changed or not, by which the next one can tell that there is nothing to do."""

import json
from dataclasses import dataclass

from nellie.reports import RunReport
from nellie.store.history import report_from
from nellie.store.versions import published_versions
from nellie.system.atomic_files import write_text
from nellie.workspace.paths import Workspace


@dataclass
class LastRun:
    """A note on the latest run.

    `validators` may be newer than the store's: a source can be saved again with no change to its triples.
    """

    report: RunReport
    rules: str
    fingerprints: dict[str, str | None]
    validators: dict[str, str | None]
    store_stamp: str


def read_last_run(workspace: Workspace) -> LastRun | None:
    """The note on the latest run, if it is readable and about the newest published version."""
    try:
        fields = json.loads(workspace.last_run.read_bytes())
        last = LastRun(**{**fields, "report": report_from(fields["report"])})
    except (OSError, ValueError, TypeError, KeyError):
        return None
    return last if [last.report.version] == published_versions(workspace)[-1:] else None


def save_last_run(workspace: Workspace, last: LastRun) -> None:
    write_text(workspace.last_run, json.dumps(last, default=vars))
