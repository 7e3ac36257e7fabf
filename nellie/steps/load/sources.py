"""Brings each source's graph up to date. A source that fails or shrinks keeps its last good version."""

import shutil
from collections import Counter
from dataclasses import replace

import polars as pl

from nellie.errors import SourceError
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import source_graph
from nellie.reports import SourceReport
from nellie.sources.changes.pending import Position, net_change, pending_changes
from nellie.sources.fingerprint import reading_token
from nellie.sources.settings import SourceSettings, is_url
from nellie.sources.stage import Staged, stage_source
from nellie.steps.context import Run
from nellie.steps.load.bookmark import Bookmark, HeldBackError
from nellie.steps.load.tables import Tables
from nellie.store.canonical import canonical_triples
from nellie.store.graphs import DEFAULT_GRAPH, Difference
from nellie.store.state import SourceVersion


def load_sources(run: Run) -> None:
    for name in run.store.state.sources.keys() - run.settings.sources.keys():
        run.store.drop(source_graph(name))
        del run.store.state.sources[name]
    for folder in run.workspace.downloads.glob("*"):
        if folder.name not in run.settings.sources:
            shutil.rmtree(folder)
    tables = Tables(run)
    for name, settings in run.settings.sources.items():
        run.report.sources.append(_Load(run, name, settings, tables).attempt())
    tables.finish()


class _Load:
    """One source in one run. Nothing is written before all that can fail has been read."""

    def __init__(self, run: Run, name: str, settings: SourceSettings, tables: Tables) -> None:
        self._run, self._name, self._settings, self._tables = run, name, settings, tables
        self._graph, self._workdir = source_graph(name), run.workspace.downloads / name
        self._report = SourceReport(name, "unchanged")
        self._held = run.store.state.sources.get(name)
        self._mark = Bookmark.of(self._held)
        self._reading = reading_token(settings, run.workspace.folder)
        self._repairs = Counter(self._held.repairs if self._held else {})
        self._modified = run.report.started

    def attempt(self) -> SourceReport:
        report = self._report
        try:
            if self._is_due():
                self._run.progress(f"loading {self._name}")
                failure = self._load()
                self._note_version()
                if failure:
                    raise SourceError(failure)
        except SourceError as error:
            report.outcome = "held back" if isinstance(error, HeldBackError) else "failed"
            report.error = f"Source {self._name}: {error}"
        if version := self._run.store.state.sources.get(self._name):
            report.triples, report.repairs = version.triples, version.repairs
        return report

    def _is_due(self) -> bool:
        options = self._run.options
        if options.full or self._name in options.confirm or (self._held is not None and self._is_redefined()):
            return True
        if self._settings.graph:
            return self._held is None or not self._run.store_untouched
        return options.refresh is None or self._name in options.refresh

    def _is_redefined(self) -> bool:
        return self._mark.reading != self._reading or (self._mark.changes is not None and not self._settings.changes)

    def _load(self) -> str:
        """Returns why changes could be applied only up to a point, if so."""
        if self._settings.graph:
            self._load_graph(self._settings.graph)
            return ""
        staged = self._stage()
        try:
            if staged is None and self._settings.live:
                return self._refresh_entities()
            table = None if staged is None else self._tables.take(self._name, staged, self._take(staged))
            if self._settings.changes:
                return self._follow_changes(table)
            if table is not None:
                self._count(self._run.store.replace(self._graph, table))
            return ""
        finally:
            (self._workdir / "staged.parquet").unlink(missing_ok=True)

    def _load_graph(self, graph: str) -> None:
        triples = self._run.store.foreign_table(graph if graph == DEFAULT_GRAPH else f"<{graph}>")
        if triples is None:
            raise SourceError(f"the store has no graph {graph}. Correct `graph` in nellie.toml.")
        self._check_size(triples.height)
        self._mark = Bookmark(self._reading, size=triples.height)
        self._count(self._run.store.replace(self._graph, triples))

    def _stage(self) -> Staged | None:
        """Stage the source. None if the source's location holds nothing new."""
        settings, afresh = self._settings, self._run.options.full or self._is_redefined()
        if (settings.changes or settings.live) and is_url(settings.location) and not afresh:
            return None
        self._workdir.mkdir(parents=True, exist_ok=True)
        if settings.pushed:
            path = self._run.workspace.pushed / f"{self._name}.nt"
            if not path.exists():
                TRIPLES.to_frame().write_parquet(self._workdir / "staged.parquet")
                return Staged(self._workdir / "staged.parquet", 0, None)
            settings = SourceSettings(location=f"{path.parent.name}/{path.name}", format="ntriples")
        validator = None if afresh or self._tables.are_missing(self._name) else self._mark.content
        staged = stage_source(
            self._name, settings, self._run.workspace.folder, self._workdir, validator, self._run.progress
        )
        if staged and settings.changes and staged.digest() == self._mark.digest:
            # The same dump again must not undo changes whose files may be gone.
            self._mark = replace(self._mark, reading=self._reading, content=staged.validator)
            return None
        return staged

    def _take(self, staged: Staged) -> pl.DataFrame | None:
        """The table that is to replace the source's graph. A first version is streamed into the store instead."""
        self._warn(*staged.warnings)
        table, digest = None, staged.digest() if self._settings.changes else None
        if self._held is None:
            self._run.store.load(self._graph, staged.path)
            size = self._report.added = self._run.store.table(self._graph).height
            if not (size or self._settings.pushed or self._settings.changes):
                self._warn(f"{self._settings.location} holds no triples.")
        else:
            table = pl.read_parquet(staged.path, glob=False)
            size = table.hash_rows().n_unique()
            self._check_size(size)
        self._mark = Bookmark(self._reading, staged.validator, size, digest)
        self._repairs = Counter(staged.repairs)
        self._modified = staged.modified.isoformat(timespec="seconds") if staged.modified else self._modified
        return table

    def _check_size(self, size: int) -> None:
        if 2 * size < self._mark.size and not (self._settings.pushed or self._name in self._run.options.confirm):
            found = f"has {size:,} triples" if size else "is empty"
            raise HeldBackError(self._name, f"it {found}, where it had {self._mark.size:,} before")

    def _follow_changes(self, dump: pl.DataFrame | None) -> str:
        """On a new dump, all the changes that are there apply afresh, as they would in a new project."""
        run, position = self._run, self._mark.changes or Position()
        pending = pending_changes(
            self._name, self._settings, run.workspace.folder, self._workdir, position, run.progress
        )
        if dump is not None and pending.error:
            raise SourceError(pending.error)
        self._warn(*pending.warnings)
        self._repairs.update(pending.repairs)
        self._mark.changes = pending.position
        steps = canonical_triples(pending.steps)
        if dump is not None:
            dump = canonical_triples(dump)
            added, removed = net_change(steps, dump, self._name)
            kept = dump.join(removed, on=TRIPLES.names(), how="anti")
            self._count(run.store.replace(self._graph, pl.concat([kept, added])))
        elif steps.height:
            self._count(run.store.patch(self._graph, *net_change(steps, run.store.table(self._graph), self._name)))
        if steps.height:
            self._modified = run.report.started
        return pending.error

    def _refresh_entities(self) -> str:
        from nellie.steps.load.live import refresh_entities

        done = refresh_entities(self._run, self._name, self._settings, self._mark.live)
        self._warn(*done.warnings)
        self._mark.live = done.state
        self._count(self._run.store.patch(self._graph, done.added, done.removed))
        return done.error

    def _count(self, difference: Difference) -> None:
        self._report.added += difference.added.height
        self._report.removed += difference.removed.height

    def _warn(self, *warnings: str) -> None:
        self._run.report.warnings += [f"Source {self._name}: {warning}" for warning in warnings]

    def _note_version(self) -> None:
        held, report, store = self._held, self._report, self._run.store
        place = self._settings.location or self._settings.graph or "pushed"
        if held is not None and not (report.added or report.removed):
            held.validator = self._mark.to_json()
            if (held.location, held.repairs) != (place, dict(self._repairs)):
                held.location, held.repairs = place, dict(self._repairs)
                store.mark_changed()
            return
        report.outcome = "loaded"
        store.mark_changed()
        store.state.sources[self._name] = SourceVersion(
            location=place,
            validator=self._mark.to_json(),
            run=store.next_version,
            loaded=self._run.report.started,
            modified=self._modified,
            triples=(held.triples if held else 0) + report.added - report.removed,
            repairs=dict(self._repairs),
        )
