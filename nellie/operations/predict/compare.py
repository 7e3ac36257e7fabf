"""Compares prediction from one source with prediction from the source after fusion. Needs the predict extra."""

import polars as pl

from nellie.config import load_settings
from nellie.errors import NellieError
from nellie.operations.predict.train import predict_settings
from nellie.operations.published import read_published
from nellie.predict.comparison import Comparison, compare, scenarios
from nellie.predict.facts import relations
from nellie.rdf.renaming import rewrite
from nellie.rdf.tables import TRIPLES
from nellie.system.progress import Progress
from nellie.workspace.paths import Workspace


def compare_prediction(
    workspace: Workspace, source: str, model: str | None, entities: int | None, progress: Progress
) -> list[Comparison]:
    settings, published = predict_settings(workspace, model), read_published(workspace, with_sources=True)
    references, aliases = load_settings(workspace.config).enrich.references, published.aliases
    facts = {
        name: relations(rewrite(relations(triples), aliases))
        for name, triples in published.sources.items()
        if name not in references
    }
    if source not in facts:
        raise NellieError(f"No source {source!r} has been fused; the sources are {', '.join(facts)}.")
    own = facts.pop(source)
    others = relations(pl.concat([TRIPLES.to_frame(), *facts.values()]))
    if own.join(others, on="s", how="semi").is_empty():
        raise NellieError(
            f"There is nothing to compare: no entity has triples to other IRIs both in {source} and in another source. "
            "`nellie status` shows the links between the sources."
        )
    true = relations(pl.concat([own, others]))
    return [
        compare(scenario, true, settings, progress)
        for scenario in scenarios(own, others, others["s"], entities, settings.seed)
    ]
