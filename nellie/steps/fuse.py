"""Writes the fused graph: all of it, or what a change has reached."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from nellie.fuse.affected import affected_subjects
from nellie.fuse.canonical import choose_canonical, rewrite
from nellie.fuse.graph import FusionPlan, fuse
from nellie.fuse.statements import IS_IDENTITY_LINK
from nellie.iris import bare
from nellie.steps.context import Run
from nellie.tables import TRIPLES, Source
from nellie.vocabulary import FUSED_GRAPH


@dataclass(frozen=True)
class _Fusion:
    sources: list[str]
    plan: FusionPlan
    conflicts: pl.DataFrame


def name_clusters(run: Run, sources: Sequence[Source], links: pl.DataFrame, mappings: pl.DataFrame) -> pl.DataFrame:
    """The canonical IRI for every other IRI of an entity, class or property."""
    identical = pl.concat([links.select("left", "right"), mappings.filter("merge").select("left", "right")])
    before = run.store.table(FUSED_GRAPH).filter(IS_IDENTITY_LINK)["o"]
    aliases = choose_canonical(sources, identical, before)
    run.report.clusters = aliases.filter(pl.col("alias").is_in(pl.concat([links["left"], links["right"]]).implode()))[
        "canonical"
    ].n_unique()
    return aliases


def fuse_sources(
    run: Run, sources: Sequence[Source], aliases: pl.DataFrame, left_out: pl.DataFrame, repairs: pl.DataFrame
) -> pl.DataFrame:
    """Returns the CONFLICTS."""
    plan = FusionPlan(
        aliases=aliases,
        left_out=left_out.select(TRIPLES.names()),
        repairs=rewrite(repairs, aliases).drop("reason"),
        modified={source.name: run.store.state.sources[source.name].modified for source in sources},
        settings=run.settings.fuse,
    )
    subjects, before = _affected(run, sources, plan)
    within = None if subjects is None else pl.col("s").is_in(subjects.implode())
    fused = fuse(sources, plan, subjects)
    run.store.replace(FUSED_GRAPH, fused.triples, within)
    conflicts = fused.conflicts
    if before is not None and within is not None:
        conflicts = pl.concat([before.conflicts.filter(~within), conflicts])
    run.cache.keep("fusion", _Fusion([source.name for source in sources], plan, conflicts))
    counts = conflicts.group_by("p").len().sort("len", "p", descending=[True, False])
    run.report.conflicts = {bare(name): count for name, count in counts.iter_rows()}
    return conflicts


def _affected(run: Run, sources: Sequence[Source], plan: FusionPlan) -> tuple[pl.Series | None, _Fusion | None]:
    before: _Fusion | None = run.cache.previous("fusion")
    changed = [subjects for source in sources if (subjects := run.changed_subjects(source.name)) is not None]
    if before is None or before.sources != [source.name for source in sources] or len(changed) < max(len(sources), 1):
        return None, None
    return affected_subjects(sources, before.plan, plan, pl.concat(changed)), before
