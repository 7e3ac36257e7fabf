"""Runs the queries shipped in queries/."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from pyoxigraph import BlankNode, Literal, NamedNode, QuerySolutions, RdfFormat, Store, Triple, Variable, parse

Term = NamedNode | BlankNode | Literal | Triple

_PACKAGE = Path(__file__).parent.parent


@cache
def query_text(name: str) -> str:
    # A wheel holds the folder inside the package, a checkout beside it.
    shipped = _PACKAGE / "_queries"
    folder = shipped if shipped.is_dir() else _PACKAGE.parent / "queries"
    return (folder / f"{name}.rq").read_text(encoding="utf-8")


def parse_term(spelling: str) -> Term:
    return next(parse(f"<urn:s> <urn:p> {spelling} .", RdfFormat.N_TRIPLES)).object


def graph_node(graph: str) -> NamedNode:
    return NamedNode(graph[1:-1])


def select(store: Store, name: str, graph: str, bindings: Mapping[str, str] | None = None) -> QuerySolutions:
    """Run a shipped SELECT with `graph` as its default graph. A variable in `bindings` must be one it selects."""
    solutions = store.query(
        query_text(name),
        default_graph=graph_node(graph),
        substitutions={Variable(variable): parse_term(term) for variable, term in (bindings or {}).items()},
    )
    assert isinstance(solutions, QuerySolutions)
    return solutions
