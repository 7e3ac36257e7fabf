"""Suggestions as the triples of the predictions graph: each suggested triple, and a record with its score."""

import polars as pl

from nellie.provenance.records import IS_RECORD, named_records
from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import NELLIE, PROV, RDF, XSD

_PARTS = {f"<{RDF}subject>": "s", f"<{RDF}predicate>": "p", f"<{RDF}object>": "o"}


def prediction_triples(suggestions: pl.DataFrame, model: str, version: int) -> pl.DataFrame:
    """Suggestions as RDF, with their provenance. `version` is the published version that the model learned from."""
    fields = {
        **{name: pl.col(column) for name, column in _PARTS.items()},
        f"<{NELLIE}score>": terms.literal(pl.col("score").round_sig_figs(4), f"{XSD}double"),
        f"<{NELLIE}method>": terms.literal(pl.lit(model)),
        f"<{PROV}wasInfluencedBy>": pl.lit(f"<urn:nellie:run:{version}>"),
    }
    records = named_records(suggestions, "Prediction", TRIPLES.names(), fields)
    return pl.concat([suggestions.select(TRIPLES.names()), records])


def suggested(predictions: pl.DataFrame) -> pl.DataFrame:
    """Each suggested triple of the predictions graph, with its `record`."""
    first, *others = (
        predictions.filter(IS_RECORD, p=name).select(pl.col("o").alias(column), record="s")
        for name, column in _PARTS.items()
    )
    return first.join(others[0], on="record").join(others[1], on="record")


def without(predictions: pl.DataFrame, withdrawn: pl.DataFrame) -> pl.DataFrame:
    """The predictions graph without some of the rows of `suggested`."""
    rest = predictions.join(withdrawn, on=TRIPLES.names(), how="anti")
    return rest.filter(~pl.col("s").is_in(withdrawn["record"].implode()))
