"""The state of a project, without waiting for a run."""

from datetime import UTC, datetime

from nellie.config import load_settings
from nellie.operations.run.last_run import read_last_run
from nellie.reports import SourceStatus, Status
from nellie.schedule.timing import next_run
from nellie.store.history import read_report
from nellie.store.state import State
from nellie.store.versions import Version, published_versions
from nellie.system.urls import shown
from nellie.workspace.paths import Workspace
from nellie.workspace.source_health import read_health


def project_status(workspace: Workspace) -> Status:
    settings = load_settings(workspace.config)
    versions = published_versions(workspace)
    state = State()
    if versions:
        with Version.newest(workspace) as version:
            state = version.state
    health = read_health(workspace)
    sources = []
    for name, source in settings.sources.items():
        status = SourceStatus(name, shown(source.location or "") or source.graph or "pushed")
        if held := state.sources.get(name):
            status.triples, status.classes, status.last_success = held.triples, held.classes, held.loaded
        if name in health:
            status.last_success = health[name].last_success or status.last_success
            status.last_error = health[name].last_error
        if source.every:
            due = next_run(source.every, health.get(name), datetime.now(UTC))
            status.next_run = due.astimezone(UTC).isoformat(timespec="seconds")
        sources.append(status)
    last = read_last_run(workspace)
    return Status(sources, versions, last.report if last else read_report(workspace, state.version))
