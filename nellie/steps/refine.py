"""Takes wrong identity links and hierarchy cycles out before they are fused."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from nellie.fuse.canonical import rewrite
from nellie.fuse.statements import statements
from nellie.refine.cycles import break_cycles, hierarchy_properties
from nellie.refine.identity import refine_identity
from nellie.steps.context import Run
from nellie.tables import REPAIRS, Source


@dataclass(frozen=True)
class Identity:
    """The LINKS in force, the REMOVALS, and the REPAIRS that fusion is to apply."""

    links: pl.DataFrame
    removed: pl.DataFrame
    repairs: pl.DataFrame


def refine_links(
    run: Run, sources: Sequence[Source], links: pl.DataFrame, candidates: pl.DataFrame, decisions: pl.DataFrame
) -> Identity:
    settings = run.settings.refine
    refined = run.cache.memo(
        "identity",
        [[run.version(source.name) for source in sources], links, decisions, settings],
        lambda: refine_identity(links, sources, decisions, settings, run.progress),
    )
    return Identity(refined.links, refined.removed, REPAIRS.to_frame())


def refine_hierarchies(
    run: Run, sources: Sequence[Source], aliases: pl.DataFrame, kept_edges: pl.DataFrame
) -> pl.DataFrame:
    """The REMOVALS, in canonical terms, that leave the fused hierarchies without cycles."""
    settings = run.settings.refine
    properties = hierarchy_properties(settings)
    merged_in = aliases.filter(pl.col("canonical").is_in(properties))["alias"].to_list()
    edges = statements(sources, aliases, pl.col("p").is_in([*properties, *merged_in])).drop("rank")
    kept = rewrite(kept_edges, aliases)
    return run.cache.memo("cycles", [edges, kept, settings], lambda: break_cycles(edges, kept, settings))
