"""Runs the automatic matcher on all sources at once, or on what has changed in them."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from nellie.link.automatic.brief import Brief
from nellie.link.automatic.matcher import link_sources
from nellie.link.automatic.relink import relink
from nellie.link.automatic.result import Linking, nothing_linked
from nellie.rdf.tables import Source
from nellie.similarity.embeddings import Embedder, model_place
from nellie.steps.context import Run

CACHED_NAME = "link"


def link_automatically(
    run: Run,
    pairs: Sequence[tuple[Source, Source]],
    mappings: pl.DataFrame,
    decisions: pl.DataFrame,
    name: str = CACHED_NAME,
) -> Linking:
    """Only what changed is linked again, as long as the model was learned from the same settings and decisions."""
    by_name = {source.name: source for pair in pairs for source in pair}
    sources = [by_name[each] for each in run.settings.sources if each in by_name]
    settings = run.settings.link.model_copy(update={"pairs": ()})
    # The other mappings only say that contents are alike, which linking finds out for itself.
    hints = set(mappings.filter("equivalent").select("left", "right").rows())
    brief = Brief([(left.name, right.name) for left, right in pairs], settings, hints, decisions)
    if not sources:
        return nothing_linked([], brief)
    basis = repr(([source.name for source in sources], brief.pairs, sorted(hints), sorted(decisions.rows()), settings))
    same_basis = run.cache.previous(f"basis of {name}") == basis
    run.cache.memo(f"basis of {name}", [basis], lambda: basis)

    def compute() -> Linking:
        previous: Linking | None = run.cache.previous(name) if same_basis or settings.model else None
        changed = [subjects for source in sources if (subjects := run.changed_subjects(source.name)) is not None]
        if previous and same_basis and len(changed) == len(sources) and (updated := relink(sources, previous, changed)):
            return updated
        return link_sources(sources, replace(brief, embed=_embedder(run, previous)), run.progress)

    return run.cache.memo(name, [[run.version(source.name) for source in sources], basis], compute)


def _embedder(run: Run, previous: Linking | None) -> Embedder | None:
    """The last run's, which remembers its texts, unless the model is another."""
    if not run.settings.link.model:
        return None
    place, known = model_place(run.workspace.folder, run.settings.link.model), previous and previous.brief.embed
    return known if isinstance(known, Embedder) and known.model == place else Embedder(place)
