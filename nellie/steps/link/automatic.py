"""Links the entities of each pair of sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from nellie.link.automatic.matcher import link_pair, sure_hints
from nellie.link.automatic.relink import relink
from nellie.link.automatic.result import PairResult
from nellie.link.consistency import make_consistent
from nellie.rdf.tables import LINKS, MAPPINGS, Source
from nellie.reports import ClassPairReport
from nellie.steps.context import Run
from nellie.steps.link.rules import entries_for, link_by_methods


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
    if len(pairs) > 1:
        links, candidates = make_consistent(links, candidates)
        for left, right in [*pairs, *own]:
            report = run.pair_report(left.name, right.name)
            report.links, report.candidates = (
                table.filter(left_source=left.name, right_source=right.name).height for table in (links, candidates)
            )
    return Found(links, candidates, pl.concat([MAPPINGS.to_frame(), *(mined for _, mined in results)]))


def _link(
    run: Run, left: Source, right: Source, mappings: pl.DataFrame, decisions: pl.DataFrame
) -> tuple[PairResult, pl.DataFrame]:
    run.progress(f"linking {left.name} with {right.name}")
    hints = mappings.filter(left_source=left.name, right_source=right.name)
    known = _decided_between(left, right, decisions)
    automatic = partial(_link_automatically, run, left, right, hints, known)
    result, mined = link_by_methods(run, left, right, hints, known, automatic)
    report = run.pair_report(left.name, right.name)
    report.links, report.candidates, report.note = result.links.height, result.candidates.height, result.note
    report.comparisons, report.all_pairs = result.comparisons, result.all_pairs
    report.class_pairs = [
        ClassPairReport(first[1:-1], second[1:-1], links, pseudo_f)
        for first, second, links, pseudo_f in result.class_pairs.select("left", "right", "links", "pseudo_f").rows()
    ]
    return result, mined


def cached_name(left: str, right: str) -> str:
    """The name of a pair's PairResult in the cache."""
    return f"link {left} {right}"


def _link_automatically(run: Run, left: Source, right: Source, hints: pl.DataFrame, known: pl.DataFrame) -> PairResult:
    """Only what changed is linked again, as long as the model was learned from the same settings and decisions."""
    name, settings = cached_name(left.name, right.name), run.settings.link.model_copy(update={"pairs": ()})
    basis = repr((sure_hints(hints).rows(), sorted(known.rows()), settings))
    same_basis = run.cache.previous(f"basis of {name}") == basis
    run.cache.memo(f"basis of {name}", [basis], lambda: basis)

    def compute() -> PairResult:
        first, second = run.changed_subjects(left.name), run.changed_subjects(right.name)
        if same_basis and first is not None and second is not None and (previous := run.cache.previous(name)):
            updated = relink(left, right, previous, (first, second), known, settings)
            if updated:
                return updated
        return link_pair(left, right, hints, known, settings, run.progress)

    return run.cache.memo(name, [run.version(left.name), run.version(right.name), basis], compute)


def _decided_between(left: Source, right: Source, decisions: pl.DataFrame) -> pl.DataFrame:
    if decisions.is_empty():
        return decisions
    first, second = pl.col("left"), pl.col("right")
    here, there = (source.triples["s"].unique().implode() for source in (left, right))
    return decisions.filter((first.is_in(here) & second.is_in(there)) | (first.is_in(there) & second.is_in(here)))
