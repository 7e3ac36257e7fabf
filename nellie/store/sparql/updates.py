"""Applies SPARQL Update to the pushed sources. It may read all that a query can, and its changes are checked."""

import secrets
from collections.abc import Callable, Collection, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from pyoxigraph import BlankNode, DefaultGraph, NamedNode, Quad, QuerySolutions, Store

from nellie.errors import QueryError
from nellie.rdf.vocabulary import FUSED_GRAPH
from nellie.store.queries import Term, graph_node
from nellie.store.sparql.evaluation import Evaluator, Query, explained_failures, graph_named, scan_within_limits
from nellie.store.sparql.pushed_graphs import PushedGraphs, in_graph
from nellie.store.sparql.remote_calls import vet_update
from nellie.store.sparql.update_operations import Manage, Modify, operations
from nellie.store.sparql.update_view import UpdateView
from nellie.store.versions import Version

_FUSED = graph_node(FUSED_GRAPH)
_Solution = dict[str, Term]


@dataclass(frozen=True)
class Update:
    text: str
    using: Sequence[str] = ()
    using_named: Sequence[str] = ()
    base: str | None = None
    aliases: bool = True


def updated_graphs(
    update: Update, writable: Collection[str], read: Callable[[str], bytes], published: Version | None, scratch: Path
) -> dict[str, bytes]:
    """Each graph that the update changes, as N-Triples. `read` gives a writable graph's present content."""
    with explained_failures("update"), closing(UpdateView(published, scratch)) as view:
        scanned = scan_within_limits(update.text, update.base)
        vet_update(update.text, update.base)
        # For its syntax alone, so that an error points into the text as it was written.
        with suppress(OSError, RuntimeError):
            Store().update(update.text, base_iri=update.base)
        graphs = PushedGraphs([*map(NamedNode, writable)], read, view)
        for operation in operations(scanned):
            if isinstance(operation, Modify):
                _modify(graphs, operation, update)
            else:
                _manage(graphs, operation)
        graphs.check_fused_removals(published)
        return graphs.changed()


def _modify(graphs: PushedGraphs, operation: Modify, update: Update) -> None:
    solutions = [{}] if operation.where is None else _solutions(graphs.view(), operation, update)
    graphs.remove(_filled_in(operation.delete, solutions, operation, update.base))
    graphs.add(_filled_in(operation.insert, solutions, operation, update.base))


def _solutions(view: UpdateView, operation: Modify, update: Update) -> list[_Solution]:
    default: Sequence[str] = operation.using or update.using
    named: Sequence[str] = operation.using_named or update.using_named
    if (update.using or update.using_named) and (operation.graph or operation.using or operation.using_named):
        raise QueryError("The update has USING or WITH, and the request names its graphs too. Leave one out.")
    if operation.graph and not (default or named):
        default = [operation.graph]
        named = [graph.value for graph in view.store.named_graphs() if isinstance(graph, NamedNode)]
    text = f"{operation.prologue}SELECT * WHERE {operation.where}"
    result = Evaluator(view).evaluate(Query(text, default, named, update.aliases, update.base))
    assert isinstance(result, QuerySolutions)
    names = [variable.value for variable in result.variables]
    return [{name: term for name, term in zip(names, row, strict=True) if term is not None} for row in result]


def _filled_in(template: str | None, solutions: list[_Solution], operation: Modify, base: str | None) -> list[Quad]:
    """The quads of a template. Oxigraph makes them, from the solutions laid out as a graph in an empty store."""
    if template is None:
        return []
    store, own = Store(), secrets.token_hex(8)
    table = NamedNode(f"urn:nellie:solutions:{own}")
    columns = {name: NamedNode(f"{table.value}:{at}") for at, name in enumerate(set().union(*solutions))}
    for solution in solutions:
        row = BlankNode()
        store.extend([Quad(row, table, table, table), *(Quad(row, columns[n], v, table) for n, v in solution.items())])
    cells = "".join(f" OPTIONAL {{ ?{own} {column} ?{name} }}" for name, column in columns.items())
    where = f"WHERE {{ GRAPH {table} {{ ?{own} {table} {table}{cells} }} }}"
    text = f"{operation.prologue}INSERT {f'DATA {template}' if operation.where is None else f'{template} {where}'}"
    vet_update(text, base)
    store.update(text, base_iri=base)
    store.remove_graph(table)
    if operation.graph is None:
        return list(store)
    unnamed = store.quads_for_pattern(None, None, None, DefaultGraph())
    return [*in_graph(unnamed, graph_named(operation.graph)), *(q for q in store if q.graph_name != DefaultGraph())]


def _manage(graphs: PushedGraphs, operation: Manage) -> None:
    if operation.target in {"ALL", "NAMED"}:
        for graph in graphs.writable:
            graphs.to_change(graph).clear()
        return
    target = _graph(operation.target)
    graphs.to_change(target)
    if operation.verb in {"CLEAR", "DROP"}:
        graphs.to_change(target).clear()
    elif operation.source not in (None, operation.target):
        _transfer(graphs, operation, _graph(operation.source or ""), target)


def _transfer(
    graphs: PushedGraphs, operation: Manage, source: NamedNode | DefaultGraph, target: NamedNode | DefaultGraph
) -> None:
    view, read_from = graphs.view(), source if isinstance(source, NamedNode) else _FUSED
    if read_from not in graphs.writable and not view.store.contains_named_graph(read_from):
        if operation.silent:
            return
        raise QueryError(f"There is no graph {read_from} to {operation.verb}, so nothing was changed.")
    quads = in_graph(view.quads(read_from), target)
    if operation.verb == "MOVE":
        graphs.to_change(source).clear()
    if operation.verb != "ADD":
        graphs.to_change(target).clear()
    graphs.add(quads)


def _graph(name: str) -> NamedNode | DefaultGraph:
    return DefaultGraph() if name == "DEFAULT" else graph_named(name)
