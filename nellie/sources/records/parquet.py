"""Reads a Parquet file as a table."""

from dataclasses import replace

import polars as pl

from nellie.errors import SourceError
from nellie.sources.files.archives import Document
from nellie.sources.tabular.table import Table, typed_table
from nellie.sources.tabular.values import frame_column


def read_parquet(document: Document) -> Table:
    try:
        frame = pl.read_parquet(b"".join(document.blocks()))
        table = typed_table(document.label, "", frame.columns, list(map(frame_column, frame)))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise SourceError(f"{document.label} is not a readable Parquet file ({reason}). Write it again.") from error
    original = pl.DataFrame([column.alias(name) for name, column in zip(table.cells.columns, frame, strict=True)])
    return replace(table, original=original)
