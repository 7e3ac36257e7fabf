"""The lightest set of edges whose removal leaves a directed graph acyclic.

Edges have a `weight`. Those marked `fixed` stay, and must not form a cycle by themselves.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import networkx as nx

from nellie.refine.hierarchy.bottlenecks import bottlenecks
from nellie.refine.maxsat import maximise
from nellie.tasks.runner import run_tasks

Edge = tuple[int, int]
# Each removed edge with the path that leads from its head back to its tail.
Feedback = dict[Edge, list[int]]

_SOLVER_EDGES = 1_500
_PIECE_EDGES = 200
_SOLVER_ROUNDS = 20


def feedback_edges(graph: nx.DiGraph, solver_limit: int) -> Feedback:
    pieces = list(knots(graph))
    answers: list[Feedback] = run_tasks(_resolve, solver_limit, pieces, [knot.size() for knot in pieces])
    return {edge: path for answer in answers for edge, path in answer.items()}


def _resolve(solver_limit: int, knot: nx.DiGraph) -> Feedback:
    if knot.size() <= _SOLVER_EDGES:
        return _untie(knot, solver_limit)
    cut = bottlenecks(knot, _PIECE_EDGES)
    return _settle(knot, cut.union(*(_untie(piece, solver_limit) for piece in knots(_without(knot, cut)))))


def knots(graph: nx.DiGraph) -> Iterator[nx.DiGraph]:
    """The strongly connected components that hold a cycle, each as a graph of its own."""
    for nodes in sorted(sorted(nodes) for nodes in nx.strongly_connected_components(graph) if len(nodes) > 1):
        yield _among(graph, nodes)


def _among(graph: nx.DiGraph, nodes: list[int]) -> nx.DiGraph:
    inside = set(nodes)
    part = nx.empty_graph(nodes, nx.DiGraph)
    part.add_edges_from((u, v, edge) for u in nodes for v, edge in graph.succ[u].items() if v in inside)
    return part


def _without(graph: nx.DiGraph, edges: Iterable[Edge]) -> nx.DiGraph:
    rest = graph.copy()
    rest.remove_edges_from(edges)
    return rest


def _untie(knot: nx.DiGraph, solver_limit: int) -> Feedback:
    """Have z3 break a sample of the cycles, add those that it left, and repeat. Keep the best complete answer."""
    edges = sorted(knot.edges)
    number = {edge: position for position, edge in enumerate(edges)}
    if len(edges) == len(knot):
        return _settle(knot, edges)
    best = _settle(knot, bottlenecks(knot, 0))
    fixed = [f"x{number[u, v]}" for u, v, stays in knot.edges(data="fixed") if stays]
    keep = [(f"x{number[u, v]}", weight) for u, v, weight in knot.edges(data="weight")]
    cycles = _short_cycles(knot)
    for _ in range(_SOLVER_ROUNDS):
        clauses = sorted(f"(not (and {' '.join(f'x{number[edge]}' for edge in cycle)}))" for cycle in cycles)
        kept, proven = maximise(len(edges), fixed + clauses, keep, solver_limit)
        chosen = [edge for edge in edges if number[edge] not in kept]
        left = list(knots(_without(knot, chosen)))
        completed = {*chosen, *(edge for part in left for edge in bottlenecks(part, 0))}
        best = min(best, _settle(knot, completed), key=lambda removed: _weight(knot, removed))
        # The optimum for some of the cycles is a lower bound for all of them.
        if not proven or _weight(knot, best) <= _weight(knot, chosen):
            break
        cycles = cycles.union(*map(_short_cycles, left))
    return best


def _weight(graph: nx.DiGraph, edges: Iterable[Edge]) -> int:
    return sum(graph.edges[edge]["weight"] for edge in edges)


def _short_cycles(knot: nx.DiGraph) -> set[tuple[Edge, ...]]:
    """A shortest cycle through every edge."""
    return {tuple(sorted([(u, v), *pairwise(nx.bidirectional_shortest_path(knot, v, u))])) for u, v in knot.edges}


def _settle(knot: nx.DiGraph, enough: Iterable[Edge]) -> Feedback:
    """From edges whose removal is enough, put back all that are fixed and all that close no cycle."""
    removed = set(enough)
    rest = _without(knot, removed)

    def claim(edge: Edge) -> tuple[int, int, Edge]:
        return knot.edges[edge]["weight"], knot.edges[edge]["ascent"], edge

    def way_back(u: int, v: int) -> list[int]:
        try:
            return list(nx.bidirectional_shortest_path(rest, v, u))
        except nx.NetworkXNoPath:
            return []

    for edge in sorted(edge for edge in removed if knot.edges[edge]["fixed"]):
        while path := way_back(*edge):
            lightest = min((step for step in pairwise(path) if not knot.edges[step]["fixed"]), key=claim)
            rest.remove_edge(*lightest)
            removed.add(lightest)
        rest.add_edge(*edge)
        removed.remove(edge)
    feedback = {}
    for edge in sorted(removed, key=claim, reverse=True):
        if path := way_back(*edge):
            feedback[edge] = path
        else:
            rest.add_edge(*edge)
    return feedback
