"""Profiles a source: with SPARQL, or from its table where the queries would take too long."""

from typing import Literal

import polars as pl
from pyoxigraph import Store

from nellie.rdf import terms
from nellie.rdf.tables import CLASSES, COVERAGE, LITERALS, TRIPLES, Profile
from nellie.rdf.vocabulary import OWL, RDFS, SUBCLASS_OF, TYPE, UNTYPED
from nellie.store.graphs import read_constructed, without_repeats
from nellie.store.queries import select

Profiler = Literal["sparql", "table"]

_BY_SPARQL_UP_TO = 500_000


def choose_profiler(setting: Profiler | Literal["auto"], triples: int, adopted: bool) -> Profiler:
    """For a source of so many triples. It is `adopted` if it is a graph of the user's own store."""
    if setting != "auto":
        return setting
    return "sparql" if adopted or triples <= _BY_SPARQL_UP_TO else "table"


def retrieve_literals(store: Store, graph: str) -> pl.DataFrame:
    """The triples whose object is a literal, sorted."""
    return read_constructed(store, "literals", graph).sort(TRIPLES.names())


def profile_graph(store: Store, graph: str) -> Profile:
    leaves = {str(row["class"]) for row in select(store, "leaf_classes", graph)} | {UNTYPED}
    sizes = {str(row["class"]): int(row["instances"].value) for row in select(store, "class_sizes", graph)}
    classes = [(name, sizes.get(name, 0), name in leaves) for name in {*sizes, *(leaves - {UNTYPED})}]
    coverage = [
        (name := str(row["class"]), str(row["property"]), count := int(row["subjects"].value), count / sizes[name])
        for row in select(store, "property_coverage", graph)
    ]
    literals = [
        (str(row["property"]), int(row["values"].value), int(row["distinct"].value))
        for row in select(store, "literal_counts", graph)
    ]
    return Profile(
        classes=pl.DataFrame(sorted(classes), CLASSES, orient="row"),
        coverage=pl.DataFrame(sorted(coverage), COVERAGE, orient="row"),
        literals=pl.DataFrame(sorted(literals), LITERALS, orient="row"),
    )


def profile_table(triples: pl.DataFrame) -> Profile:
    """The same answers as the queries give, for sorted triples."""
    types = triples.filter(p=TYPE).select("s", pl.col("o").alias("class"))
    members = without_repeats(triples.select("s")).join(types, on="s", how="left").fill_null(UNTYPED)
    sizes = members.group_by("class").len("instances")
    declared = types.filter(pl.col("class").is_in([f"<{OWL}Class>", f"<{RDFS}Class>"]), terms.is_iri(pl.col("s")))
    parents = triples.filter(pl.col("s") != pl.col("o"), p=SUBCLASS_OF)["o"].implode()
    leaf = terms.is_iri(pl.col("class")) & ~pl.col("class").is_in(parents)
    unused = declared.select(pl.col("s").alias("class")).unique().filter(leaf)
    classes = sizes.join(unused, on="class", how="full", coalesce=True).fill_null(0).with_columns(leaf=leaf)
    coverage = (
        without_repeats(triples.select("s", property="p"))
        .lazy()
        .join(members.lazy(), on="s")
        .group_by("class", "property")
        .len("subjects")
        .join(sizes.lazy(), on="class")
        .select("class", "property", "subjects", coverage=pl.col("subjects") / pl.col("instances"))
    )
    literals = (
        triples.lazy()
        .filter(terms.is_literal(pl.col("o")))
        .group_by(property="p")
        .agg(values=pl.len(), distinct=pl.col("o").hash().n_unique())
    )
    return Profile(
        classes=classes.cast(CLASSES).sort("class"),
        coverage=coverage.collect(engine="streaming").cast(COVERAGE).sort("class", "property"),
        literals=literals.collect().cast(LITERALS).sort("property"),
    )
