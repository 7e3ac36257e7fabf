"""Evaluates users' queries on a published version, whose default graph is the fused one."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations

from pyoxigraph import DefaultGraph, NamedNode, Quad, QueryBoolean, QuerySolutions, QueryTriples, Store

from nellie.errors import QueryError
from nellie.iris import bare
from nellie.store.aliases import with_canonical_iris
from nellie.store.remote_calls import vetted_query
from nellie.store.scanner import Scanned, scan
from nellie.store.versions import Version
from nellie.vocabulary import FUSED_GRAPH, PROVENANCE_GRAPH, SOURCE_PREFIX

Result = QuerySolutions | QueryBoolean | QueryTriples

# Oxigraph parses and plans by recursion, and overflows its stack some way beyond this.
MAX_DEPTH = 100
_FUSED = bare(FUSED_GRAPH)
_UPDATES = {"INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY", "WITH"}
_COUNTS_REPEATS = {"COUNT", "SUM", "AVG", "GROUP_CONCAT", "SELECT"}
_LONGEST_MESSAGE = 300


class EvaluationError(QueryError):
    """A well-formed query failed while it ran."""


@dataclass(frozen=True)
class Query:
    """Graphs given here take the place of the text's FROM and FROM NAMED."""

    text: str
    default_graphs: Sequence[str] = ()
    named_graphs: Sequence[str] = ()
    aliases: bool = True
    base: str | None = None


class Evaluator:
    def __init__(self, version: Version, service_hosts: Collection[str] = ()) -> None:
        self.version = version
        self._service_hosts = service_hosts
        self._overlaps: dict[tuple[str, str], bool] = {}
        self._merged: dict[tuple[tuple[str, ...], tuple[str, ...]], Store] = {}

    def evaluate(self, query: Query) -> Result:
        """Call it, and read the result, inside `explained_failures`."""
        scanned = scan_within_limits(query.text, query.base)
        if scanned.word(0) in _UPDATES:
            raise QueryError("This is an update, not a query. Begin it with SELECT, ASK, CONSTRUCT or DESCRIBE.")
        given = query.default_graphs or query.named_graphs
        default, named = (query.default_graphs, query.named_graphs) if given else scanned.dataset()
        whole = not default and not named
        graphs = (_FUSED,) if whole else tuple(sorted(set(default)))
        store = self.version.store
        text = with_canonical_iris(store, scanned, graphs == (_FUSED,)) if query.aliases else query.text
        if text != query.text:
            return self._run_rewritten(query, text, scanned, graphs, None if whole else named)
        return self._run(query, text, scanned, graphs, None if whole else named)

    def _run_rewritten(
        self, query: Query, text: str, scanned: Scanned, graphs: tuple[str, ...], named: Sequence[str] | None
    ) -> Result:
        try:
            return self._run(query, text, scanned, graphs, named)
        except SyntaxError:
            # The error should point into the text as it was written.
            return self._run(query, query.text, scanned, graphs, named)

    def _run(
        self, query: Query, text: str, scanned: Scanned, graphs: tuple[str, ...], named: Sequence[str] | None
    ) -> Result:
        text = vetted_query(text, query.base, self._service_hosts)
        named_nodes = None if named is None else [graph_named(graph) for graph in sorted(set(named))]
        if len(graphs) > 1 and _minds_repeats(scanned) and any(map(self._overlap, combinations(graphs, 2))):
            reached = tuple(sorted(set(named or ()))) if "GRAPH" in scanned.words else ()
            merged = self._merge(graphs, reached)
            return merged.query(text, base_iri=query.base, default_graph=DefaultGraph(), named_graphs=named_nodes)  # type: ignore[arg-type]
        default_nodes = [graph_named(graph) for graph in graphs]
        return self.version.store.query(
            text, base_iri=query.base, default_graph=default_nodes, named_graphs=named_nodes
        )  # type: ignore[arg-type]

    def _overlap(self, graphs: tuple[str, str]) -> bool:
        if graphs not in self._overlaps:
            first, second = sorted((str(graph_named(graph)) for graph in graphs), key=self._rough_size)
            self._overlaps[graphs] = any(self.version.rows("overlap", first, {"first": first, "second": second}))
        return self._overlaps[graphs]

    def _rough_size(self, graph: str) -> float:
        source = self.version.state.sources.get(graph.removeprefix(SOURCE_PREFIX).removesuffix(">"))
        return source.triples if source else float("inf") if graph in {FUSED_GRAPH, PROVENANCE_GRAPH} else 0

    def _merge(self, graphs: tuple[str, ...], named: tuple[str, ...]) -> Store:
        """Oxigraph would repeat a triple that two default graphs hold, so these are merged in memory."""
        if (graphs, named) not in self._merged:
            self._merged.clear()
            merged, quads = Store(), self.version.store.quads_for_pattern
            for graph in graphs:
                merged.bulk_extend(Quad(*quad.triple) for quad in quads(None, None, None, graph_named(graph)))
            for graph in named:
                merged.bulk_extend(quads(None, None, None, graph_named(graph)))
            self._merged[graphs, named] = merged
        return self._merged[graphs, named]


def scan_within_limits(text: str, base: str | None) -> Scanned:
    scanned = scan(text, base)
    if len(scanned.words) > MAX_DEPTH and scanned.depth() > MAX_DEPTH:
        raise QueryError(f"Brackets are nested {scanned.depth()} deep, and the limit is {MAX_DEPTH}. Flatten them.")
    return scanned


def graph_named(iri: str) -> NamedNode:
    try:
        return NamedNode(iri)
    except ValueError as error:
        raise QueryError(f"The graph name {iri!r} is not an IRI ({error}). Write it in full.") from None


@contextmanager
def explained_failures(what: str = "query") -> Iterator[None]:
    """Oxigraph's errors, which may also surface while a result is read, as QueryError."""
    try:
        yield
    except SyntaxError as error:
        reason = " ".join(str(error.msg).split())
        reason = reason if len(reason) <= _LONGEST_MESSAGE else f"{reason[:_LONGEST_MESSAGE]} ..."
        raise QueryError(f"The {what} is not valid SPARQL: {reason}") from None
    except UnicodeError:
        raise QueryError(f"The {what} is not valid Unicode text. Send it as UTF-8.") from None
    except BrokenPipeError:
        raise
    except (OSError, RuntimeError) as error:
        raise EvaluationError(f"The {what} failed: {error}") from None


def _minds_repeats(query: Scanned) -> bool:
    is_set = query.word(0) == "ASK" or query.words[:2] == ["SELECT", "DISTINCT"]
    return not is_set or not _COUNTS_REPEATS.isdisjoint(query.words[1:])
