"""Links a pair of sources by its [[link.pairs]] entries, and by the automatic matcher where they do not reach."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import polars as pl

from nellie.errors import ConfigError
from nellie.link.automatic.result import PairResult
from nellie.link.automatic.search.class_pairs import CLASS_PAIRS
from nellie.link.rules.methods import run_entry, strongest
from nellie.link.rules.settings import PairMethod
from nellie.link.rules.task import EntryResult
from nellie.rdf import terms
from nellie.rdf.tables import DECISIONS, LINKS, MAPPINGS, Source
from nellie.rdf.vocabulary import SAME_AS
from nellie.steps.context import Run
from nellie.steps.link.examples import read_examples


def with_named_pairs(
    run: Run, sources: Sequence[Source], pairs: Sequence[tuple[Source, Source]]
) -> list[tuple[Source, Source]]:
    """The pairs that discovery kept, and those that it skipped although an entry names them."""
    named = {frozenset(entry.sources) for entry in run.settings.link.pairs}
    by_name = {source.name: source for source in sources}
    skipped = [pair for pair in run.report.pairs if not pair.compared and {pair.left, pair.right} in named]
    for pair in skipped:
        pair.compared, pair.note = True, ""
    return [*pairs, *((by_name[pair.left], by_name[pair.right]) for pair in skipped)]


def with_mined_properties(run: Run, mappings: pl.DataFrame, mined: pl.DataFrame) -> pl.DataFrame:
    """Adds the equivalences that rule mining found, unless alignment has them already or nellie.toml forbids them."""
    pair = ["left", "right", "left_source", "right_source"]
    allowed = [ends not in run.settings.align.forbidden for ends in mined.select("left", "right").rows()]
    new = mined.filter(pl.Series(allowed, dtype=pl.Boolean)).join(mappings.filter("equivalent"), on=pair, how="anti")
    new = new.sort(pl.all()).unique(pair, keep="last", maintain_order=True)
    return pl.concat([mappings.join(new, on=pair, how="anti", maintain_order="left"), new])


def entries_for(run: Run, left: Source, right: Source) -> dict[int, PairMethod]:
    """By their number in nellie.toml."""
    entries = enumerate(run.settings.link.pairs, start=1)
    return {number: entry for number, entry in entries if set(entry.sources) == {left.name, right.name}}


def link_by_methods(
    run: Run,
    left: Source,
    right: Source,
    hints: pl.DataFrame,
    decisions: pl.DataFrame,
    automatic: Callable[[], PairResult],
) -> tuple[PairResult, pl.DataFrame]:
    """The pair's links, and the MAPPINGS that mined rules imply. `automatic` is called only if it is needed."""
    if not (entries := entries_for(run, left, right)):
        return automatic(), MAPPINGS.to_frame()
    automatic = cache(automatic)
    results = []
    for number, entry in entries.items():
        turned = entry.sources[0] != left.name
        sides = (right, left) if turned else (left, right)
        try:
            examples = _examples(run, entry, *sides, decisions, automatic)
            result = _run(run, number, entry, *sides, examples, _turned(hints) if turned else hints)
        except ConfigError as error:
            raise ConfigError(f"{run.workspace.config}, link.pairs[{number}]: {error}") from None
        results.append(
            replace(result, links=_turned(result.links), mappings=_turned(result.mappings)) if turned else result
        )
        run.report.warnings += [f"link.pairs[{number}]: {warning}" for warning in result.warnings]
    run.pair_report(left.name, right.name).specifications = [rule for result in results for rule in result.rules]

    dedupes = left.name != right.name or run.settings.sources[left.name].deduplicate
    if dedupes and all(entry.classes for entry in entries.values()):
        rest = _outside(automatic(), pl.concat(result.covered for result in results))
    else:
        sizes = [source.triples["s"].n_unique() for source in (left, right)]
        rest = PairResult(LINKS.to_frame(), LINKS.to_frame(), 0, sizes[0] * sizes[1], CLASS_PAIRS.to_frame(), "", None)
    links = strongest(pl.concat([rest.links, *(result.links for result in results)]))
    comparisons = min(rest.comparisons + sum(result.comparisons for result in results), rest.all_pairs)
    reasons = [warning for result in results for warning in result.warnings] or ["no pair satisfies the rule"]
    whole = replace(rest, links=links, comparisons=comparisons, note="" if links.height else reasons[0])
    return whole, pl.concat(result.mappings for result in results)


def _run(
    run: Run, number: int, entry: PairMethod, left: Source, right: Source, examples: pl.DataFrame, hints: pl.DataFrame
) -> EntryResult:
    classes = hints.filter(kind="class")
    inputs = [run.version(left.name), run.version(right.name), entry, examples, classes]
    compute = partial(run_entry, entry, left, right, examples, classes, run.progress)
    return run.cache.memo(f"link.pairs {number}", inputs, compute)


def _examples(
    run: Run,
    entry: PairMethod,
    left: Source,
    right: Source,
    decisions: pl.DataFrame,
    automatic: Callable[[], PairResult],
) -> pl.DataFrame:
    """A person's rejection counts against any learner, whatever its examples are."""
    found = [decisions.filter(~pl.col("same")) if entry.examples else DECISIONS.to_frame()]
    if "decisions" in entry.examples:
        found.append(decisions)
    if "automatic" in entry.examples:
        found.append(automatic().links.select("left", "right", same=True))
    if "asserted" in entry.examples:
        stated = pl.concat(source.triples.filter(terms.is_iri(pl.col("o")), p=SAME_AS) for source in (left, right))
        found.append(stated.select(left="s", right="o", same=True))
    for name in entry.example_files:
        examples, warnings = read_examples(run.workspace.folder / name, left.triples["s"], right.triples["s"])
        run.report.warnings += warnings
        found.append(examples)
    return pl.concat(found).unique()


def _outside(result: PairResult, covered: pl.Series) -> PairResult:
    """What the automatic matcher says of the entities that no entry speaks for."""
    free = ~pl.col("left").is_in(covered.implode()) & ~pl.col("right").is_in(covered.implode())
    return replace(
        result,
        links=result.links.filter(free),
        candidates=result.candidates.filter(free),
        class_pairs=result.class_pairs.clear(),
    )


def _turned(pairs: pl.DataFrame) -> pl.DataFrame:
    return pairs.with_columns(left="right", right="left", left_source="right_source", right_source="left_source")
