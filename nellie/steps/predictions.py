"""Withdraws the published suggestions that a run has overtaken."""

import polars as pl

from nellie.provenance.predictions import suggested, without
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import FUSED_GRAPH, PREDICTIONS_GRAPH, SAME_AS
from nellie.steps.context import Run


def withdraw_outdated_predictions(run: Run) -> None:
    """Those that are facts now, and those with a term that the fused graph no longer uses."""
    predictions = run.store.table(PREDICTIONS_GRAPH)
    if predictions.is_empty():
        return
    fused, rows = run.store.table(FUSED_GRAPH).filter(pl.col("p") != SAME_AS), suggested(predictions)
    used = pl.concat([fused[column].unique() for column in TRIPLES]).implode()
    orphaned = rows.filter(~pl.all_horizontal(pl.col(*TRIPLES).is_in(used)))
    stated = rows.join(fused, on=TRIPLES.names(), how="semi")
    run.store.replace(PREDICTIONS_GRAPH, without(predictions, pl.concat([orphaned, stated])))
