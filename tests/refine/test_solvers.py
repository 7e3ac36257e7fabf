"""The solvers against exhaustive search."""

import itertools
import random

import networkx as nx
import pytest

from nellie.refine.hierarchy.feedback_arcs import feedback_edges
from nellie.refine.identity.exact import solve_exactly
from nellie.refine.identity.partition_problem import Puzzle

LIMIT = 10_000_000


def partitions(nodes):
    if not nodes:
        yield []
        return
    for rest in partitions(nodes[1:]):
        yield [[nodes[0]], *rest]
        for position, part in enumerate(rest):
            yield [*rest[:position], [nodes[0], *part], *rest[position + 1 :]]


@pytest.mark.parametrize("seed", range(20))
def test_z3_finds_the_cheapest_partition(seed):
    chance = random.Random(seed)
    nodes = list(range(6))
    sides = [
        {rule: set(chance.sample(range(5), chance.choice([1, 1, 2]))) for rule in chance.sample(range(3), 2)}
        for _ in nodes
    ]
    puzzle = Puzzle([{} for _ in nodes], sides, [3, 7, 11])
    for u, v in chance.sample(list(itertools.combinations(nodes, 2)), 9):
        puzzle.links[u][v] = puzzle.links[v][u] = chance.randint(1, 9)
    assert puzzle.cost(solve_exactly(puzzle, [nodes], LIMIT)) == min(map(puzzle.cost, partitions(nodes)))
    assert puzzle.cost(solve_exactly(puzzle, [nodes], 1)) <= puzzle.cost([nodes])


def weighted(graph, chance, fixed_share):
    for u, v, edge in graph.edges(data=True):
        edge.update(weight=chance.randint(1, 4), ascent=0, fixed=u < v and chance.random() < fixed_share)
    return graph


@pytest.mark.parametrize("seed", range(20))
def test_the_lightest_edges_go_and_fixed_ones_stay(seed):
    graph = weighted(nx.gnm_random_graph(6, 16, seed, directed=True), random.Random(seed), 0.3)
    orders = itertools.permutations(graph)
    backward = ([edge for u, v, edge in graph.edges(data=True) if order.index(u) > order.index(v)] for order in orders)
    least = min(sum(edge["weight"] for edge in edges) for edges in backward if not any(edge["fixed"] for edge in edges))
    assert sum(graph.edges[edge]["weight"] for edge in feedback_edges(graph, LIMIT)) == least


@pytest.mark.parametrize(("nodes", "edges", "limit"), [(30, 120, 1), (900, 2400, 100_000)])
def test_no_cycle_is_left_and_no_removal_is_needless_beyond_the_solvers_reach(nodes, edges, limit):
    graph = weighted(nx.gnm_random_graph(nodes, edges, 1, directed=True), random.Random(1), 0.5)
    removed = feedback_edges(graph, limit)
    assert not any(graph.edges[edge]["fixed"] for edge in removed)
    graph.remove_edges_from(removed)
    assert nx.is_directed_acyclic_graph(graph)
    assert all((path[-1], path[0]) == edge and nx.is_path(graph, path) for edge, path in removed.items())
