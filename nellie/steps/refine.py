"""Takes wrong identity links and hierarchy cycles out before they are fused."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from nellie.fuse.canonical import rewrite
from nellie.fuse.statements import statements
from nellie.refine.cycles import EQUIVALENCES, SYMMETRIC, break_cycles, hierarchy_properties
from nellie.refine.identity import refine_identity
from nellie.refine.settings import RefineSettings
from nellie.steps.context import Run
from nellie.tables import REPAIRS, Source
from nellie.vocabulary import TYPE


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
    with_duplicates = [source.name for source in sources if run.settings.sources[source.name].deduplicate]
    previous = run.cache.previous("identity")
    refined = run.cache.memo(
        "identity",
        [[run.version(source.name) for source in sources], links, decisions, settings, with_duplicates],
        lambda: refine_identity(
            links,
            sources,
            decisions,
            settings,
            run.progress,
            with_duplicates=with_duplicates,
            earlier=previous and previous.verdicts,
        ),
    )
    return Identity(refined.links, refined.removed, REPAIRS.to_frame())


def refine_hierarchies(
    run: Run, sources: Sequence[Source], aliases: pl.DataFrame, kept_edges: pl.DataFrame
) -> pl.DataFrame:
    """The REMOVALS, in canonical terms, that leave the fused hierarchies without cycles."""
    settings = run.settings.refine
    edges = hierarchy_edges(sources, aliases, settings)
    settings = in_fused_terms(settings, aliases)
    kept = rewrite(kept_edges, aliases)
    return run.cache.memo("cycles", [edges, kept, settings], lambda: break_cycles(edges, kept, settings))


def in_fused_terms(settings: RefineSettings, aliases: pl.DataFrame) -> RefineSettings:
    """The settings with each listed relation under the name that it has in the fused graph."""
    listed = pl.Series([f"<{iri}>" for iri in settings.hierarchies], dtype=pl.String)
    fused = listed.replace(aliases["alias"], aliases["canonical"])
    return settings.model_copy(update={"hierarchies": tuple(term[1:-1] for term in fused)})


def hierarchy_edges(sources: Sequence[Source], aliases: pl.DataFrame, settings: RefineSettings) -> pl.DataFrame:
    properties = hierarchy_properties(in_fused_terms(settings, aliases))
    merged_in = aliases.filter(pl.col("canonical").is_in(properties))["alias"].to_list()
    symmetric = (pl.col("p") == TYPE) & (pl.col("o") == SYMMETRIC)
    fused = statements(sources, aliases, pl.col("p").is_in([*properties, *merged_in]) | symmetric)
    # Fusion drops the equivalences between terms that it merges, and they still excuse those terms' edges.
    declared = statements(sources, aliases.clear(), pl.col("p").is_in(list(EQUIVALENCES.values())))
    return pl.concat([fused, declared]).drop("rank")
