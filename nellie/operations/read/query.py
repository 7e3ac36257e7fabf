"""Answers a query from the newest published version."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from pyoxigraph import BlankNode, Literal, NamedNode, QueryBoolean, QuerySolutions, QueryTriples

from nellie.errors import QueryError
from nellie.rdf.vocabulary import XSD
from nellie.store.queries import Term
from nellie.store.sparql.evaluation import Evaluator, Query, Result, explained_failures
from nellie.store.sparql.results import formats_for, write_result
from nellie.store.versions import Version
from nellie.workspace.paths import Workspace


@contextmanager
def answering(workspace: Workspace, text: str, aliases: bool = True) -> Iterator[Result]:
    hosts = []
    # Reading the settings would double the time that a query takes to start.
    if "service" in text.lower():
        from nellie.config import load_settings

        hosts = load_settings(workspace.config).serve.service_hosts
    with Version.newest(workspace) as version, explained_failures():
        yield Evaluator(version, hosts).evaluate(Query(text, aliases=aliases))


def write_as(result: Result, output: IO[bytes], name: str) -> None:
    formats = {known.name: known for known in formats_for(result)}
    if isinstance(result, QueryTriples):
        formats |= {"xml": formats["rdfxml"], "json": formats["jsonld"]}
    if name not in formats:
        raise QueryError(f"This query's result cannot be written as {name}. Choose one of table, {', '.join(formats)}.")
    write_result(result, output, formats[name])


def query_terms(workspace: Workspace, text: str) -> Any:
    """A list of dicts of rdflib terms, a bool or an rdflib graph."""
    from rdflib import Graph

    with answering(workspace, text) as result:
        if isinstance(result, QueryBoolean):
            return bool(result)
        if isinstance(result, QuerySolutions):
            names = [variable.value for variable in result.variables]
            return [
                {name: _rdflib_term(term) for name, term in zip(names, row, strict=True) if term is not None}
                for row in result
            ]
        graph = Graph()
        for triple in result:
            graph.add((_rdflib_term(triple.subject), _rdflib_term(triple.predicate), _rdflib_term(triple.object)))
        return graph


def _rdflib_term(term: Term) -> Any:
    import rdflib

    if isinstance(term, NamedNode):
        return rdflib.URIRef(term.value)
    if isinstance(term, BlankNode):
        return rdflib.BNode(term.value)
    if isinstance(term, Literal):
        plain = term.language or term.datatype.value == f"{XSD}string"
        return rdflib.Literal(term.value, term.language, None if plain else term.datatype.value, normalize=False)
    raise QueryError("The result holds a triple term, which rdflib cannot represent. Use `nellie query` for it.")
