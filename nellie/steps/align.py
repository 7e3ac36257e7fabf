"""Aligns the schemas of each pair of sources: before linking to steer it, and after it with the links as evidence."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from nellie.align.matcher import align_schemas, confirm_by_links
from nellie.steps.context import Run
from nellie.tables import MAPPINGS, Source


def align_pairs(run: Run, pairs: Sequence[tuple[Source, Source]]) -> pl.DataFrame:
    settings = run.settings.align
    found = [MAPPINGS.to_frame()]
    for left, right in pairs:
        run.progress(f"aligning {left.name} with {right.name}")
        inputs = [run.outline(left.name), run.outline(right.name), settings]
        found.append(
            run.cache.memo(f"align {left.name} {right.name}", inputs, partial(align_schemas, left, right, settings))
        )
    return pl.concat(found)


def confirm_mappings(
    run: Run,
    sources: Sequence[Source],
    pairs: Sequence[tuple[Source, Source]],
    mappings: pl.DataFrame,
    links: pl.DataFrame,
) -> pl.DataFrame:
    settings = run.settings.align
    confirmed = [MAPPINGS.to_frame()]
    for left, right in pairs:
        own = mappings.filter(left_source=left.name, right_source=right.name)
        between = links.filter(left_source=left.name, right_source=right.name)
        # A few links more or less do not move the evidence.
        inputs = [run.outline(left.name), run.outline(right.name), between.height.bit_length(), own, settings]
        confirm = partial(confirm_by_links, left, right, own, between, settings)
        confirmed.append(run.cache.memo(f"confirm {left.name} {right.name}", inputs, confirm))
    return pl.concat(confirmed)
