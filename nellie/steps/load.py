"""Brings each source's graph up to date. A source that fails keeps its last good version."""

import shutil

import polars as pl

from nellie.errors import SourceError
from nellie.reports import SourceReport
from nellie.sources.fetch import stage_source
from nellie.sources.settings import SourceSettings
from nellie.steps.context import Run
from nellie.store.graphs import DEFAULT_GRAPH
from nellie.store.state import SourceVersion
from nellie.vocabulary import source_graph


def load_sources(run: Run) -> None:
    for name in run.store.state.sources.keys() - run.settings.sources.keys():
        run.store.drop(source_graph(name))
        del run.store.state.sources[name]
    for folder in run.workspace.downloads.glob("*"):
        if folder.name not in run.settings.sources:
            shutil.rmtree(folder)
    for name, settings in run.settings.sources.items():
        report = SourceReport(name, "unchanged")
        try:
            if _is_due(run, name, settings):
                run.progress(f"loading {name}")
                (_load_graph if settings.graph else _load_location)(run, settings, report)
        except SourceError as error:
            report.outcome, report.error = "failed", f"Source {name}: {error}"
        if version := run.store.state.sources.get(name):
            report.triples, report.repairs = version.triples, version.repairs
        run.report.sources.append(report)


def _place(settings: SourceSettings) -> str:
    return settings.location or settings.graph or "pushed"


def _is_due(run: Run, name: str, settings: SourceSettings) -> bool:
    held = run.store.state.sources.get(name)
    if run.options.full or (held is not None and held.location != _place(settings)):
        return True
    if settings.graph:
        return held is None or not run.store_untouched
    return run.options.refresh is None or name in run.options.refresh


def _load_graph(run: Run, settings: SourceSettings, report: SourceReport) -> None:
    triples = run.store.foreign_table(DEFAULT_GRAPH if settings.graph == DEFAULT_GRAPH else f"<{settings.graph}>")
    if triples is None:
        raise SourceError(f"the store has no graph {settings.graph}. Correct `graph` in nellie.toml.")
    _replace(run, report, triples)
    _note_version(run, settings, report, validator=None, modified=run.report.started, repairs={})


def _load_location(run: Run, settings: SourceSettings, report: SourceReport) -> None:
    held = run.store.state.sources.get(report.name)
    validator = None if held is None or run.options.full else held.validator
    workdir = run.workspace.downloads / report.name
    workdir.mkdir(parents=True, exist_ok=True)
    staged = stage_source(report.name, settings, run.workspace.folder, workdir, validator, run.progress)
    if staged is None:
        return
    if held is None:
        run.store.load(source_graph(report.name), staged.path)
        report.added = run.store.table(source_graph(report.name)).height
    else:
        _replace(run, report, pl.read_parquet(staged.path))
    staged.path.unlink()
    run.report.warnings += [f"Source {report.name}: {warning}" for warning in staged.warnings]
    _note_version(run, settings, report, staged.validator, run.report.started, dict(staged.repairs))


def _replace(run: Run, report: SourceReport, triples: pl.DataFrame) -> None:
    difference = run.store.replace(source_graph(report.name), triples)
    report.added, report.removed = difference.added.height, difference.removed.height


def _note_version(
    run: Run,
    settings: SourceSettings,
    report: SourceReport,
    validator: str | None,
    modified: str,
    repairs: dict[str, int],
) -> None:
    held = run.store.state.sources.get(report.name)
    if held is not None and not (report.added or report.removed):
        held.validator = validator
        if held.location != _place(settings):
            held.location = _place(settings)
            run.store.mark_changed()
        return
    report.outcome = "loaded"
    run.store.mark_changed()
    run.store.state.sources[report.name] = SourceVersion(
        location=_place(settings),
        validator=validator,
        run=run.store.next_version,
        loaded=run.report.started,
        modified=modified,
        triples=(held.triples if held else 0) + report.added - report.removed,
        repairs=repairs,
    )
