"""Makes an earlier version the current one, as a run of its own: decisions and other people's graphs stay."""

from dataclasses import replace
from datetime import UTC, datetime

import polars as pl

from nellie.config import load_settings
from nellie.errors import ProjectError
from nellie.operations.run.mirror import update_mirror
from nellie.provenance.records import IS_RECORD
from nellie.rdf.vocabulary import DECISIONS_GRAPH, PROVENANCE_GRAPH
from nellie.reports import RunReport
from nellie.steps.publish import publish
from nellie.store.history import read_report, repeated
from nellie.store.on_disk import LiveStore
from nellie.store.transaction import published_table, transaction
from nellie.store.versions import Version, published_versions
from nellie.system.progress import silent
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace

_LINKSET = "<urn:nellie:linkset:"


def roll_back(workspace: Workspace, number: int | None) -> RunReport:
    with workspace.writing("nellie rollback"):
        settings = load_settings(workspace.config)
        cache = Cache(workspace.cache)
        with transaction(workspace, LiveStore(workspace.folder / settings.store), cache) as store:
            number = _chosen(workspace, number)
            with Version(workspace, number) as old:
                state = old.state
                for graph in store.state.graphs.keys() - state.graphs.keys() - {DECISIONS_GRAPH}:
                    store.replace(graph, store.table(graph).clear())
                    store.drop(graph)
                for graph in state.graphs.keys() - {DECISIONS_GRAPH, PROVENANCE_GRAPH}:
                    if store.token(graph) != state.graphs[graph]:
                        store.replace(graph, published_table(old, graph, cache))
                provenance = published_table(old, PROVENANCE_GRAPH, cache)
            store.replace(PROVENANCE_GRAPH, provenance.filter(IS_RECORD), within=IS_RECORD)
            store.state.sources = state.sources
            started = datetime.now(UTC).isoformat(timespec="seconds")
            then = read_report(workspace, number) or RunReport(started)
            report = replace(repeated(then, started), restored=then.restored or number, seconds=0.0)
            linksets = provenance.filter(pl.any_horizontal(pl.col("s", "o").str.starts_with(_LINKSET)))
            publish(workspace, settings, store, report, linksets)
            cache.prune(store.state.token, store.state.graphs.values())
        if settings.mirror is not None:
            report.mirror_error = update_mirror(workspace, settings, report.version, silent)
    return report


def _chosen(workspace: Workspace, number: int | None) -> int:
    """By default the version before the current content, so that rolling back again goes further back."""
    *earlier, current = published_versions(workspace) or [0]
    if number is None:
        report = read_report(workspace, current)
        content = report.restored if report and report.restored else current
        number = max((version for version in earlier if version < content), default=None)
    if number is None or number not in earlier:
        kept = f"Name one of {', '.join(map(str, earlier))}" if earlier else "None is kept yet"
        wanted = "no earlier version" if number is None else f"no earlier version {number}"
        raise ProjectError(
            f"There is {wanted} to go back to. {kept}; `keep_versions` in nellie.toml says how many stay."
        )
    return number
