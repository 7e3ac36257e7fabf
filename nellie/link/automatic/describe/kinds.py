"""The kind of each entity: its class or, if it has none, the property that sets it apart from others of its source."""

import polars as pl

from nellie.link.automatic import tuning
from nellie.link.automatic.describe.entity_graph import Graph
from nellie.rdf.vocabulary import UNTYPED

_S, _O, _SIZE = pl.col("s"), pl.col("o"), pl.col("size")


def kinds_of(graph: Graph) -> pl.DataFrame:
    """The `class` and the `kind` of each entity.

    The class is its smallest, leaving aside those too small to learn anything about while it has another.
    """
    entities = graph.entities.to_frame("s")
    if graph.types["s"].equals(graph.entities):
        return graph.types.select(kind=_O, **{"class": _O})
    types = graph.types.with_columns(size=pl.len().over("o"))
    classes = types.sort(_SIZE < tuning.FEWEST_OF_A_KIND, _SIZE, _O).unique("s", keep="first").select("s", "o")
    found = entities.join(classes, on="s", how="left", maintain_order="left")
    untyped = found.filter(_O.is_null())
    if untyped.is_empty():
        return found.select(kind=_O, **{"class": _O})
    used = pl.concat([graph.attributes, graph.edges]).join(untyped, on="s", how="semi").select("s", "p").unique()
    telling = used.with_columns(size=pl.len().over("p")).filter(pl.col("size") < tuning.NEARLY_ALL * len(untyped))
    marks = telling.sort(-_SIZE.cast(pl.Int64), "p").unique("s", keep="first")
    found = found.join(marks, on="s", how="left", maintain_order="left")
    return found.select(kind=pl.coalesce("o", "p", pl.lit(UNTYPED)), **{"class": _O.fill_null(UNTYPED)})
