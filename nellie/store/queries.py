"""Runs the queries shipped in queries/."""

from collections.abc import Mapping
from functools import cache

from pyoxigraph import (
    BlankNode,
    Literal,
    NamedNode,
    QuerySolutions,
    QueryTriples,
    RdfFormat,
    Store,
    Triple,
    Variable,
    parse,
)

from nellie.system.installation import QUERIES

Term = NamedNode | BlankNode | Literal | Triple


@cache
def query_text(name: str) -> str:
    return (QUERIES / f"{name}.rq").read_text(encoding="utf-8")


def parse_term(spelling: str) -> Term:
    term: Term = next(parse(f"<urn:s> <urn:p> {spelling} .", RdfFormat.N_TRIPLES)).object
    return term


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


def construct(store: Store, name: str, graph: str) -> QueryTriples:
    triples = store.query(query_text(name), default_graph=graph_node(graph))
    assert isinstance(triples, QueryTriples)
    return triples
