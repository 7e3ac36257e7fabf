"""Publishes suggestions in the predictions graph, as a version of its own. No other graph's facts change."""

from dataclasses import replace
from datetime import UTC, datetime

import polars as pl

from nellie.config import load_settings
from nellie.provenance.predictions import prediction_triples, suggested, without
from nellie.rdf.vocabulary import PREDICTIONS_GRAPH, PROVENANCE_GRAPH
from nellie.reports import RunReport
from nellie.steps.publish import publish
from nellie.store.history import read_report, repeated
from nellie.store.on_disk import LiveStore
from nellie.store.transaction import transaction
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace

_OF_A_LINKSET = pl.any_horizontal(pl.col("s", "o").str.starts_with("<urn:nellie:linkset:"))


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
                started = datetime.now(UTC).isoformat(timespec="seconds")
                last = read_report(workspace, store.state.version) or RunReport(started)
                report = replace(repeated(last, started), restored=None, seconds=0.0)
                publish(workspace, settings, store, report, store.table(PROVENANCE_GRAPH).filter(_OF_A_LINKSET))
