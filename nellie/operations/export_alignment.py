"""Writes the published schema equivalences for other ontology matching tools."""

from typing import IO

import polars as pl

from nellie.align.formats import exchange
from nellie.align.mapping import CLASS, PROPERTY
from nellie.rdf import terms
from nellie.rdf.vocabulary import EQUIVALENT_CLASS, PROVENANCE_GRAPH
from nellie.store.versions import Version
from nellie.workspace.paths import Workspace

_TEXTS = ("left_source", "right_source", "method")


def export_alignment(workspace: Workspace, format_name: str, output: IO[bytes]) -> None:
    """`format_name` is "alignment" or "sssom"."""
    columns = dict.fromkeys(("left", "right", "relation", "confidence", *_TEXTS), pl.String)
    with Version.newest(workspace) as version:
        records = pl.DataFrame(list(version.rows("mappings", PROVENANCE_GRAPH)), columns)
    mappings = records.with_columns(
        *(terms.lexical(pl.col(name)) for name in _TEXTS),
        terms.lexical(pl.col("confidence")).cast(pl.Float64),
        kind=pl.when(pl.col("relation") == EQUIVALENT_CLASS).then(pl.lit(CLASS)).otherwise(pl.lit(PROPERTY)),
        equivalent=True,
    )
    exchange.write(mappings, format_name, output)
