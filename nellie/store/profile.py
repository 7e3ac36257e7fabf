"""Profiles a source with SPARQL."""

import polars as pl
from pyoxigraph import Store

from nellie.store.queries import select
from nellie.tables import CLASSES, COVERAGE, LITERALS, Profile
from nellie.vocabulary import UNTYPED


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
        for row in select(store, "literals", graph)
    ]
    return Profile(
        classes=pl.DataFrame(sorted(classes), CLASSES, orient="row"),
        coverage=pl.DataFrame(sorted(coverage), COVERAGE, orient="row"),
        literals=pl.DataFrame(sorted(literals), LITERALS, orient="row"),
    )
