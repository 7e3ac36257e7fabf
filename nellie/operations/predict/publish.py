"""Publishes suggestions in the predictions graph, as a version of its own. No other graph's facts change."""

import polars as pl

from nellie.config import load_settings
from nellie.provenance.predictions import prediction_triples, suggested, without
from nellie.rdf.vocabulary import PREDICTIONS_GRAPH
from nellie.steps.publish import publish_without_run
from nellie.store.on_disk import LiveStore
from nellie.store.transaction import transaction
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace


def publish_predictions(
    workspace: Workspace, subject: str, only: str | None, suggestions: pl.DataFrame, model: str, version: int
) -> None:
    """They take the place of those about `subject`, or about its property `only`."""
    with workspace.writing("nellie predict suggest"):
        settings = load_settings(workspace.config)
        cache = Cache(workspace.cache)
        with transaction(workspace, LiveStore(workspace.folder / settings.store), cache) as store:
            cache.carry_over()
            predictions = store.table(PREDICTIONS_GRAPH)
            earlier = suggested(predictions).filter(pl.col("p") == only if only else True, s=subject)
            new = prediction_triples(suggestions, model, version)
            if store.replace(PREDICTIONS_GRAPH, pl.concat([without(predictions, earlier), new])).size:
                publish_without_run(workspace, settings, store)
