"""Makes the hierarchies of the fused graph acyclic."""

import networkx as nx
import polars as pl

from nellie.refine.settings import RefineSettings
from nellie.tables import REMOVALS
from nellie.vocabulary import EQUIVALENT_CLASS, EQUIVALENT_PROPERTY, SKOS, SUBCLASS_OF, SUBPROPERTY_OF

_HIERARCHIES = (SUBCLASS_OF, SUBPROPERTY_OF, f"<{SKOS}broader>")


def hierarchy_properties(settings: RefineSettings) -> list[str]:
    """The predicates whose triples `break_cycles` needs."""
    return [*_HIERARCHIES, EQUIVALENT_CLASS, EQUIVALENT_PROPERTY] if settings.cycles else []


def break_cycles(edges: pl.DataFrame, decisions: pl.DataFrame, settings: RefineSettings) -> pl.DataFrame:
    """The triples to leave out. `decisions` holds the edges that people want kept."""
    kept = set(decisions.select("s", "o").iter_rows())
    removed = []
    for relation in _HIERARCHIES if settings.cycles else ():
        stated = edges.filter(pl.col("p") == relation).select("s", "o").unique().sort("s", "o").rows()
        graph = nx.DiGraph()
        for child, parent in sorted(stated, key=lambda edge: edge not in kept):
            graph.add_nodes_from((child, parent))
            if (child, parent) not in kept and nx.has_path(graph, parent, child):
                removed.append((child, relation, parent, "cycle", "It closes a cycle in the hierarchy."))
            else:
                graph.add_edge(child, parent)
    return pl.DataFrame(removed, REMOVALS, orient="row")
