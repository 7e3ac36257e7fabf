"""Learns enrichment steps from example files, in the setting of the published fused graph."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import tomlkit

from nellie.config import load_settings
from nellie.enrich.examples import prepare_examples
from nellie.enrich.graph import Graph
from nellie.enrich.learning import learn_pipeline
from nellie.enrich.settings import Step
from nellie.errors import NellieError
from nellie.operations.published import read_published
from nellie.rdf.tables import TRIPLES
from nellie.sources.settings import SourceSettings
from nellie.sources.stage import stage_source
from nellie.steps.enrich import surroundings
from nellie.store.canonical import canonical_triples
from nellie.store.graphs import Difference
from nellie.system.progress import Progress
from nellie.workspace.paths import Workspace


@dataclass(frozen=True)
class Learned:
    """A learned enrichment pipeline, and how well it fits the examples.

    `missing` and `surplus` are the triples, as N-Triples, by which the steps fall short of the examples.
    """

    steps: list[Step]
    f_measure: float
    missing: list[str]
    surplus: list[str]

    def as_toml(self) -> str:
        return tomlkit.dumps({"enrich": {"steps": [step.model_dump(exclude_defaults=True) for step in self.steps]}})


def learn_enrichment(
    workspace: Workspace, before: Path, after: Path, progress: Progress, warn: Callable[[str], None]
) -> Learned:
    """The steps follow those that nellie.toml has already, since the published graph has been through these."""
    given = _read_example(before), _read_example(after)
    settings, published = load_settings(workspace.config), read_published(workspace, with_sources=True)
    fused, sources = Graph.of(published.fused, published.aliases), dict(published.sources)
    references = {name: sources.pop(name) for name in settings.enrich.references if name in sources}
    around = surroundings(workspace, settings, sources.values(), references, progress, warn)
    # An example alone would give the matcher nothing to learn from.
    links = cache(lambda name, link=around.link: link(fused.triples.select(TRIPLES.names()), name))
    fetch = cache(lambda iris, fetch=around.fetch: fetch(pl.Series(iris, dtype=pl.String)))
    around = replace(
        around,
        described=pl.concat([around.described, given[0]["s"]]),
        link=lambda _, name: links(name),
        fetch=lambda iris: fetch(tuple(iris)),
    )
    examples = prepare_examples(*given, fused, around)
    if examples.wanted.is_empty():
        raise NellieError(f"{after} says nothing about an IRI. Describe one or two entities in it.")
    best = learn_pipeline(examples, around, progress)
    gap = Difference.between(examples.outcome(best.graph), examples.wanted)
    missing, surplus = (sorted(" ".join(row) for row in part.rows()) for part in (gap.added, gap.removed))
    return Learned(best.steps, best.f_measure, missing, surplus)


def _read_example(path: Path) -> pl.DataFrame:
    with TemporaryDirectory() as folder:
        staged = stage_source("example", SourceSettings(location=str(path), strict=True), Path.cwd(), Path(folder))
        if staged is None or not staged.rows:
            raise NellieError(f"{path} holds no triples. Describe one or two entities in it.")
        return canonical_triples(pl.read_parquet(staged.path))
