"""Gathers the changes that a source has not had yet, in order, and folds them into one difference."""

from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from nellie.errors import SourceError
from nellie.rdf.tables import TRIPLES
from nellie.rdf.terms import is_blank
from nellie.sources.blank_nodes import given_labels
from nellie.sources.changes.graph_names import QUADS
from nellie.sources.changes.listing import ChangeFile, change_sets, local_changes, natural, remote_changes
from nellie.sources.changes.reading import Step, read_patch, read_triples
from nellie.sources.files.archives import Unpacker
from nellie.sources.intake import Intake, excerpt
from nellie.sources.settings import SourceSettings, is_url
from nellie.system.progress import Progress, silent

# A row with no p and o takes out every triple of its subject. One with no g is about a triple, in whatever graph.
STEPS = pl.Schema({**QUADS, "added": pl.Boolean()})
_REMEMBERED = 500


@dataclass(frozen=True)
class Position:
    """How far a source has got. `recent` names the latest files; every set up to `settled` counts as applied."""

    last: str = ""
    settled: str | None = None
    recent: list[str] = field(default_factory=list)
    recent_sets: list[str] = field(default_factory=list)
    patch_id: str | None = None

    def lacks(self, files: list[ChangeFile]) -> bool:
        is_settled = self.settled is not None and natural(files[0].change_set) <= natural(self.settled)
        return not is_settled and not {file.identity for file in files} <= set(self.recent)

    def after(self, files: list[ChangeFile], patch_id: str | None) -> "Position":
        name = files[0].change_set
        recent, sets = self.recent + [file.identity for file in files], self.recent_sets + [name] * len(files)
        settled = max(filter(None, [self.settled, *sets[:-_REMEMBERED]]), key=natural, default=None)
        # The set in hand may still grow, as a log in a single file does.
        settled = self.settled if settled == name else settled
        return Position(
            max(self.last, name, key=natural), settled, recent[-_REMEMBERED:], sets[-_REMEMBERED:], patch_id
        )


@dataclass(frozen=True)
class Pending:
    """The changes of a feed that are not yet applied.

    `error` says why the changes after `position` could not be read.
    """

    steps: pl.DataFrame
    position: Position
    repairs: dict[str, int]
    warnings: tuple[str, ...]
    error: str


def pending_changes(
    name: str,
    settings: SourceSettings,
    project_folder: Path,
    workdir: Path,
    position: Position,
    progress: Progress = silent,
) -> Pending:
    steps: list[Step] = []
    error = ""
    with Intake(name, settings, workdir / "changes", progress) as intake, ExitStack() as connections:
        try:
            for files in change_sets(_files(project_folder, position, intake, connections)):
                if position.lacks(files):
                    progress(f"applying {files[0].name} to {name}")
                    more, position = _read_set(files, position, intake)
                    steps += more
        except SourceError as failure:
            error = str(failure)
        return Pending(
            pl.DataFrame(steps, STEPS, orient="row"), position, dict(intake.repairs), intake.warnings(), error
        )


def net_change(steps: pl.DataFrame, current: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The triples to add and to remove: the last word on each. Both tables must spell literals the same way."""
    steps = steps.drop("g").with_row_index("step")
    cleared = steps.filter(pl.col("p").is_null()).group_by("s").agg(cleared=pl.col("step").max())
    last = steps.drop_nulls().unique(TRIPLES.names(), keep="last").join(cleared, on="s", how="left")
    added = pl.col("added") & (pl.col("step") >= pl.col("cleared").fill_null(0))
    gone = [current.join(cleared, on="s", how="semi")] if cleared.height else []
    return last.filter(added).select("s", "p", "o"), pl.concat([last.filter(~added).select("s", "p", "o"), *gone])


def with_stored_labels(steps: pl.DataFrame, current: pl.DataFrame, source: str) -> pl.DataFrame:
    """A label that the source has, as its export shows it, means that node. Any other names a node of the changes."""
    labels = pl.concat([steps.filter(is_blank(pl.col(end)))[end] for end in "so"]).unique()
    if labels.is_empty():
        return steps
    labels = labels.filter(~labels.is_in(current["s"].implode()) & ~labels.is_in(current["o"].implode()))
    return steps.with_columns(pl.col("s", "o").replace(labels, given_labels(labels, source)))


def _files(project_folder: Path, position: Position, intake: Intake, connections: ExitStack) -> list[ChangeFile]:
    changes = intake.settings.changes or ""
    if is_url(changes):
        from nellie.sources.remote.client import HttpClient

        client = connections.enter_context(HttpClient.for_source(intake.settings, intake.progress))
        return remote_changes(changes, client, intake.scratch, position.last)
    files, others = local_changes(changes, project_folder)
    if others := [name for name in others if not name.lower().endswith((".txt", ".md", ".tmp", ".part"))]:
        intake.warn(
            f"passed over, as not named like NAME.rdfp, NAME.added.nt or NAME.removed.nt: {excerpt(', '.join(others))}"
        )
    return files


def _read_set(files: list[ChangeFile], position: Position, intake: Intake) -> tuple[list[Step], Position]:
    """A set that has gained a file is applied again as a whole, so that its removals still come first."""
    steps: list[Step] = []
    name, patch_id = files[0].change_set, position.patch_id
    is_next = natural(name) > natural(position.last)
    for file in files:
        packed, size = file.fetch()
        for document in Unpacker(size, intake.scratch).documents(replace(packed, member="")):
            if file.kind != "patch":
                steps += read_triples(document, file.kind, file.has_graphs, intake)
                continue
            patch = read_patch(document, intake)
            previous = patch.headers.get("prev") or patch.headers.get("previous")
            if is_next and patch_id and previous and previous != patch_id:
                raise SourceError(
                    f"{document.label} follows the patch {excerpt(previous)}, but the last one applied is "
                    f"{excerpt(patch_id)}. Supply the patches in between."
                )
            steps += patch.steps
            patch_id = patch.headers.get("id") if is_next or name == position.last else patch_id
    if natural(name) < natural(position.last):
        intake.warn(f"{files[0].name} came or changed after {position.last} was applied, and is applied out of order.")
    return steps, position.after(files, patch_id)
