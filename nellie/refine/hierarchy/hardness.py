"""The alpha, beta, gamma and delta measures of Wang's thesis, which say how tangled a hierarchy's cycles are."""

import polars as pl

from nellie.refine.findings import Knots
from nellie.similarity.clusters import label_components, number_ends


def measure_knots(hierarchy: pl.DataFrame) -> Knots:
    """Measure the strongly connected components of a hierarchy.

    `hierarchy` has a `child` and a `parent` in each row.
    """
    distinct = hierarchy.select("child", "parent").unique().filter(pl.col("child") != pl.col("parent"))
    terms, edges = number_ends(distinct, "child", "parent")
    cyclic = _on_cycles(edges.select("u", "v"), len(terms))
    if cyclic.is_empty():
        return Knots(0, 0, 0, 0.0, 0.0, 0.0, 0.0)
    one_way = cyclic.join(cyclic.select(u="v", v="u"), on=["u", "v"], how="anti")
    nested = _on_cycles(one_way.rename({"knot": "outer"}), len(terms)).select(knot="outer")
    knots = cyclic.group_by("knot").agg(edges=pl.len(), nodes=pl.col("u").n_unique())
    for name, counted in (("one_way", one_way), ("nested", nested)):
        knots = knots.join(counted.group_by("knot").len(name), on="knot", how="left").fill_null(0)
    alpha, beta = 1 - pl.col("one_way") / pl.col("edges"), pl.col("nested") / pl.col("edges")
    gamma = (alpha + beta) * (1 - alpha + beta) / 2
    overall = knots.sum().select(alpha=alpha.round(4), beta=beta.round(4), gamma=gamma.round(4)).row(0)
    largest, delta = knots.select(pl.col("nodes").max(), (gamma * pl.col("edges")).sum().round(2)).row(0)
    return Knots(knots.height, cyclic.height, largest, overall[0], overall[1], overall[2], delta)


def _on_cycles(edges: pl.DataFrame, count: int) -> pl.DataFrame:
    knot = label_components(count, edges, "strong")
    return edges.with_columns(knot=knot.gather(edges["u"])).filter(pl.col("knot") == knot.gather(edges["v"]))
