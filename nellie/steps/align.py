"""Aligns the schemas of each pair of sources: before linking to steer it, and after it with the links as evidence."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import polars as pl

from nellie.align.formats import exchange
from nellie.align.matcher import align_schemas, confirm_by_links
from nellie.align.merge_check import reconcile
from nellie.align.settings import AlignSettings
from nellie.align.side_by_side import KeptApart, keep_properties_apart
from nellie.align.stated import stated_mappings
from nellie.rdf.tables import ACCEPTED, ASSERTED, MAPPINGS, Source
from nellie.similarity.embeddings import model_place
from nellie.steps.context import Run

_MANY_LINKS = 1000
_MANY_PAIRS = 45
_WARNINGS_SHOWN = 3


def worth_aligning(run: Run, pairs: Sequence[tuple[Source, Source]]) -> list[tuple[Source, Source]]:
    """All pairs or, of many, two forests of the most alike: equivalences are transitive, and reach the others."""
    if len(pairs) <= _MANY_PAIRS:
        return list(pairs)
    import networkx as nx

    scores = {(pair.left, pair.right): pair.score for pair in run.report.pairs}
    graph, chosen = nx.Graph(), set[int]()
    for number, (left, right) in enumerate(pairs):
        graph.add_edge(left.name, right.name, weight=scores[left.name, right.name], number=number)
    for _ in range(2):
        forest = list(nx.maximum_spanning_edges(graph))
        chosen.update(edge["number"] for _, _, edge in forest)
        graph.remove_edges_from(forest)
    return [pairs[number] for number in sorted(chosen)]


def align_pairs(run: Run, pairs: Sequence[tuple[Source, Source]]) -> pl.DataFrame:
    settings = _settings(run)
    sources = list({source.name: source for pair in pairs for source in pair}.values())
    stated, _ = _stated(run, "stated hints", sources)
    found = [MAPPINGS.to_frame()]
    for left, right in pairs:
        run.progress(f"aligning {left.name} with {right.name}")
        inputs = [run.outline(left.name), run.outline(right.name), settings, stated]
        align = partial(align_schemas, left, right, settings, stated)
        found.append(run.cache.memo(f"align {left.name} {right.name}", inputs, align))
    return pl.concat(found)


def confirm_mappings(
    run: Run,
    sources: Sequence[Source],
    pairs: Sequence[tuple[Source, Source]],
    mappings: pl.DataFrame,
    links: pl.DataFrame,
) -> pl.DataFrame:
    settings = _settings(run)
    stated, warnings = _stated(run, "stated mappings", sources)
    run.report.warnings += warnings
    confirmed = [MAPPINGS.to_frame()]
    for left, right in pairs:
        own = mappings.filter(left_source=left.name, right_source=right.name)
        between = _links_between(left, right, links)
        # Among many links, a few more or less do not move the evidence.
        evidence = between if between.height < _MANY_LINKS else between.height.bit_length()
        inputs = [run.outline(left.name), run.outline(right.name), evidence, own, settings, stated]
        confirm = partial(confirm_by_links, left, right, own, between, settings, stated)
        confirmed.append(run.cache.memo(f"confirm {left.name} {right.name}", inputs, confirm))
    return reconcile(sources, pl.concat(confirmed), stated, settings)


def respect_usage(run: Run, sources: Sequence[Source], links: pl.DataFrame, mappings: pl.DataFrame) -> KeptApart:
    """Withdraws the links and merges that would join properties which a source keeps apart, and warns of them."""
    apart = keep_properties_apart(sources, links, mappings)
    run.report.warnings += [
        f"Two properties are said to be equal but are not merged: {why}. To merge them, `pin` them under [align]."
        for why in apart.pairs["reason"].head(_WARNINGS_SHOWN)
    ]
    if (more := apart.pairs.height - _WARNINGS_SHOWN) > 0:
        run.report.warnings.append(f"`nellie report` lists {more:,} more such properties.")
    return apart


def _settings(run: Run) -> AlignSettings:
    settings = run.settings.align
    if settings.model is None:
        return settings
    return settings.model_copy(update={"model": model_place(run.workspace.folder, settings.model)})


def _stated(run: Run, name: str, sources: Sequence[Source]) -> tuple[pl.DataFrame, list[str]]:
    settings = run.settings.align
    imported = {path: exchange.read(run.workspace.folder / Path(path).expanduser()) for path in settings.imports}
    inputs = [[(source.name, run.version(source.name)) for source in sources], settings, imported]
    return run.cache.memo(name, inputs, partial(stated_mappings, sources, settings, imported))


def _links_between(left: Source, right: Source, links: pl.DataFrame) -> pl.DataFrame:
    """The links found for this pair, and those that a source or a person stated between its entities."""
    found = links.filter(left_source=left.name, right_source=right.name).select("left", "right")
    stated = links.filter(pl.col("method").is_in([ASSERTED, ACCEPTED])).select("left", "right")
    if stated.is_empty():
        return found
    either_way = pl.concat([stated, stated.select(left="right", right="left")])
    for end, source in (("left", left), ("right", right)):
        either_way = either_way.join(source.triples.select("s"), left_on=end, right_on="s", how="semi")
    return pl.concat([found, either_way])
