"""Converts between Polars and pandas frames. Polars' own refuse mixed cells, and make integers with gaps floats."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import polars as pl

from nellie.errors import NellieError, SourceError


def as_polars(frame: object) -> pl.DataFrame | None:
    """A pandas or Polars frame as a Polars frame. None for anything else."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    is_pandas = any(
        (kind.__module__.partition(".")[0], kind.__name__) == ("pandas", "DataFrame") for kind in type(frame).mro()
    )
    return _from_pandas(frame) if is_pandas else None


def as_pandas(frame: pl.DataFrame) -> Any:
    if find_spec("pandas") is None:
        raise NellieError("pandas is not installed. Run pip install pandas, or take the table as a Polars frame.")
    import pandas as pd

    def converted(column: pl.Series) -> Any:
        if column.dtype == pl.Boolean and column.has_nulls():
            return pd.array(column.to_list(), dtype="boolean")
        if column.dtype.is_integer() and column.has_nulls():
            return pd.array(column.to_list(), dtype=str(column.dtype))
        is_native = column.dtype.is_integer() or column.dtype.is_float() or column.dtype in (pl.Boolean, pl.Date)
        return pd.Series(column.to_numpy() if is_native else column.to_list())

    return pd.DataFrame({column.name: converted(column) for column in frame})


def _from_pandas(frame: Any) -> pl.DataFrame:
    """An index is kept as a column, unless it has no name and only numbers the rows."""
    if any(frame.index.names) or not (frame.empty or frame.index.dtype.kind in "iu"):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns), allow_duplicates=True)
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise SourceError(f'The frame has several columns "{repeated[0]}". Give each its own name.')
    return pl.DataFrame({name: _column(frame.iloc[:, position]) for position, name in enumerate(names)})


def _column(column: Any) -> pl.Series:
    if column.dtype.kind in "iufbMm" and type(column.dtype).__module__.startswith("numpy"):
        values = column.to_numpy()
        # Polars has no unit of seconds.
        return pl.Series(
            values.astype(f"{values.dtype.kind}8[us]") if values.dtype.kind in "Mm" else values, nan_to_null=True
        )
    cells = [None if is_missing else value for value, is_missing in zip(column.tolist(), column.isna(), strict=True)]
    classes = set(map(type, cells)) - {type(None)}
    with suppress(TypeError, ValueError, OverflowError, pl.exceptions.PolarsError):
        if classes in ({dict}, {list}):
            # A Series would take its fields from the first cell alone.
            return pl.DataFrame([{"cell": cell} for cell in cells], infer_schema_length=None).to_series()
        if len(classes) == 1 or classes == {int, float}:
            series = pl.Series(cells, strict=len(classes) == 1)
            if series.dtype != pl.Object:
                return series
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
