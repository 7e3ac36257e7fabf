"""Writes the fused graph: all of it, or what a change has reached."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from nellie.fuse.affected import affected_subjects
from nellie.fuse.canonical import choose_canonical, priorities, rewrite
from nellie.fuse.graph import FusionPlan, fuse
from nellie.fuse.partitions import partitions
from nellie.provenance.predictions import suggested, without
from nellie.rdf.iris import bare
from nellie.rdf.tables import CONFLICTS, TRIPLES, Source
from nellie.rdf.vocabulary import FUSED_GRAPH, PREDICTIONS_GRAPH, SAME_AS, source_graph
from nellie.steps.context import Run
from nellie.steps.enrich import enrich, incumbents
from nellie.tasks.memory import triples_at_once


@dataclass(frozen=True)
class Fusion:
    """The CONFLICTS, and the records of what enrichment made."""

    conflicts: pl.DataFrame
    enrichments: pl.DataFrame


@dataclass(frozen=True)
class _Earlier:
    sources: list[str]
    plan: FusionPlan
    conflicts: pl.DataFrame


@dataclass(frozen=True)
class _Ranked:
    sources: list[str]
    ranks: pl.DataFrame


def name_clusters(run: Run, sources: Sequence[Source], links: pl.DataFrame, mappings: pl.DataFrame) -> pl.DataFrame:
    """The canonical IRI for every other IRI of an entity, class or property."""
    identical = pl.concat([links.select("left", "right"), mappings.filter("merge").select("left", "right")])
    inputs = identical, _priorities(run, sources, pl.concat(identical).unique()), incumbents(run)
    aliases = run.cache.memo("aliases", inputs, partial(choose_canonical, *inputs))
    linked = pl.concat([links["left"], links["right"]]).implode()
    run.report.clusters = aliases.filter(pl.col("alias").is_in(linked))["canonical"].n_unique()
    return aliases


def _priorities(run: Run, sources: Sequence[Source], members: pl.Series) -> pl.DataFrame:
    """Those of the last run hold for the members that no change mentions."""
    names = [source.name for source in sources]
    earlier: _Ranked | None = run.cache.previous("priorities")
    if earlier and earlier.sources == names and all(run.changed_subjects(name) is not None for name in names):
        changes = [change for name in names if (change := run.store.changes.get(source_graph(name)))]
        mentioned = [terms for change in changes for terms in (*change.added, *change.removed)]
        stable = members.filter(~members.is_in(pl.concat([members.clear(), *mentioned]).implode()))
        kept = earlier.ranks.filter(pl.col("member").is_in(stable.implode()))
        ranks = pl.concat([kept, priorities(sources, members.filter(~members.is_in(kept["member"].implode())))])
    else:
        ranks = priorities(sources, members)
    run.cache.keep("priorities", _Ranked(names, ranks))
    return ranks


def fuse_sources(
    run: Run, sources: Sequence[Source], aliases: pl.DataFrame, left_out: pl.DataFrame, repairs: pl.DataFrame
) -> Fusion:
    plan = FusionPlan(
        aliases=aliases,
        left_out=left_out.select(TRIPLES.names()),
        repairs=rewrite(repairs, aliases).drop("reason"),
        modified={source.name: run.store.state.sources[source.name].modified for source in sources},
        settings=run.settings.fuse,
    )
    if run.settings.enrich.steps or plan.settings.operator == "additive":
        fusion = _fuse_whole(run, sources, plan)
    else:
        fusion = Fusion(_fuse_in_parts(run, sources, plan), TRIPLES.to_frame())
    counts = fusion.conflicts.group_by("p").len().sort("len", "p", descending=[True, False])
    run.report.conflicts = {bare(name): count for name, count in counts.iter_rows()}
    return fusion


def _fuse_whole(run: Run, sources: Sequence[Source], plan: FusionPlan) -> Fusion:
    """Here what is said of one subject can depend on any other."""
    fused = fuse(sources, plan)
    triples, records = fused.triples, TRIPLES.to_frame()
    if run.settings.enrich.steps:
        enriched = enrich(run, sources, triples)
        triples, records = enriched.triples, enriched.records
    run.store.replace(FUSED_GRAPH, triples)
    return Fusion(fused.conflicts, records)


def _fuse_in_parts(run: Run, sources: Sequence[Source], plan: FusionPlan) -> pl.DataFrame:
    names = [source.name for source in sources]
    earlier: _Earlier | None = run.cache.previous("fusion")
    changed = [subjects for name in names if (subjects := run.changed_subjects(name)) is not None]
    affected, conflicts = None, [CONFLICTS.to_frame()]
    if earlier is not None and earlier.sources == names and len(changed) == len(names) > 0:
        affected = affected_subjects(sources, earlier.plan, plan, pl.concat(changed))
        if affected is not None:
            conflicts.append(earlier.conflicts.filter(~pl.col("s").is_in(affected.implode())))
    parts = _all_in_parts(run, sources, plan) if affected is None else [affected]
    is_first = run.store.table(FUSED_GRAPH).is_empty()
    for number, subjects in enumerate(parts, 1):
        run.progress(f"fusing: part {number} of {len(parts)}")
        fused = fuse(sources, plan, subjects)
        run.store.replace(
            FUSED_GRAPH, fused.triples, within=pl.lit(False) if is_first else pl.col("s").is_in(subjects.implode())
        )
        conflicts.append(fused.conflicts)
    run.cache.keep("fusion", _Earlier(names, plan, pl.concat(conflicts)))
    return pl.concat(conflicts)


def _all_in_parts(run: Run, sources: Sequence[Source], plan: FusionPlan) -> list[pl.Series]:
    """Parts bound the memory that fusion takes, and let the store write one while the next is made."""
    tables = [run.store.table(FUSED_GRAPH), *(source.triples for source in sources)]
    count = sum(source.triples.height for source in sources) // triples_at_once() + 1
    return partitions(pl.concat(table["s"].unique() for table in tables), plan.aliases, count)


def withdraw_outdated_predictions(run: Run) -> None:
    """Those that are facts now, and those with a term that the fused graph no longer uses."""
    predictions = run.store.table(PREDICTIONS_GRAPH)
    if predictions.is_empty():
        return
    fused, rows = run.store.table(FUSED_GRAPH).filter(pl.col("p") != SAME_AS), suggested(predictions)
    used = pl.concat([fused[column].unique() for column in TRIPLES]).implode()
    orphaned = rows.filter(~pl.all_horizontal(pl.col(*TRIPLES).is_in(used)))
    stated = rows.join(fused, on=TRIPLES.names(), how="semi")
    run.store.replace(PREDICTIONS_GRAPH, without(predictions, pl.concat([orphaned, stated])))
