"""Links the entities of each pair of sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from nellie.link.matcher import link_pair
from nellie.link.result import PairResult
from nellie.reports import ClassPairReport
from nellie.steps.context import Run
from nellie.steps.link_methods import entries_for, link_by_methods
from nellie.tables import LINKS, MAPPINGS, Source


@dataclass(frozen=True)
class Found:
    links: pl.DataFrame
    candidates: pl.DataFrame
    mappings: pl.DataFrame


def find_links(
    run: Run,
    sources: Sequence[Source],
    pairs: Sequence[tuple[Source, Source]],
    mappings: pl.DataFrame,
    decisions: pl.DataFrame,
) -> Found:
    own = [(s, s) for s in sources if run.settings.sources[s.name].deduplicate or entries_for(run, s, s)]
    results = [_link(run, left, right, mappings, decisions) for left, right in [*pairs, *own]]
    links = pl.concat([LINKS.to_frame(), *(result.links for result, _ in results)])
    candidates = pl.concat([LINKS.to_frame(), *(result.candidates for result, _ in results)])
    return Found(links, candidates, pl.concat([MAPPINGS.to_frame(), *(mined for _, mined in results)]))


def _link(
    run: Run, left: Source, right: Source, mappings: pl.DataFrame, decisions: pl.DataFrame
) -> tuple[PairResult, pl.DataFrame]:
    run.progress(f"linking {left.name} with {right.name}")
    settings = run.settings.link.model_copy(update={"pairs": ()})
    hints = mappings.filter(left_source=left.name, right_source=right.name)
    known = _decided_between(left, right, decisions)
    automatic = partial(
        run.cache.memo,
        f"link {left.name} {right.name}",
        [run.version(left.name), run.version(right.name), hints, known, settings],
        partial(link_pair, left, right, hints, known, settings, run.progress),
    )
    result, mined = link_by_methods(run, left, right, hints, known, automatic)
    report = run.pair_report(left.name, right.name)
    report.links, report.candidates, report.note = result.links.height, result.candidates.height, result.note
    report.comparisons, report.all_pairs = result.comparisons, result.all_pairs
    report.class_pairs = [
        ClassPairReport(first[1:-1], second[1:-1], links, pseudo_f)
        for first, second, links, pseudo_f in result.class_pairs.select("left", "right", "links", "pseudo_f").rows()
    ]
    return result, mined


def _decided_between(left: Source, right: Source, decisions: pl.DataFrame) -> pl.DataFrame:
    if decisions.is_empty():
        return decisions
    first, second = pl.col("left"), pl.col("right")
    here, there = (source.triples["s"].unique().implode() for source in (left, right))
    return decisions.filter((first.is_in(here) & second.is_in(there)) | (first.is_in(there) & second.is_in(here)))
