"""Finds a cheap partition of a puzzle of any size: divide by Louvain, join greedily, solve, move single nodes."""

import heapq
from collections import Counter, defaultdict
from math import sqrt

import networkx as nx

from nellie.refine.identity.exact import solve_exactly
from nellie.refine.identity.partition_problem import Parts, Puzzle, expanded, numbered

_SOLVER_NODES = 12
# Above this, Louvain's later levels cost much time and only join what would have to be divided again.
_ONE_LEVEL_NODES = 5_000
_MOVE_ROUNDS = 5


def partition(puzzle: Puzzle, solver_limit: int) -> Parts:
    blocks = _blocks(puzzle)
    coarse = puzzle.contracted(blocks)
    groups = _join(coarse)
    # Any split costs a link at least, so the usual case of one light wrong link needs no solver.
    lightest = min((weight for around in coarse.links for weight in around.values()), default=0)
    if solver_limit and 2 < len(coarse) <= _SOLVER_NODES and coarse.cost(groups) > lightest:
        groups = solve_exactly(coarse, groups, solver_limit)
    parts = puzzle.connected(_move_nodes(puzzle, expanded(groups, blocks)))
    return sorted(expanded(_join(puzzle.contracted(parts)), parts))


def _blocks(puzzle: Puzzle) -> Parts:
    """Groups of nodes that can be treated as one: communities, themselves divided where that pays."""
    singles = [[node] for node in range(len(puzzle))]
    if len(puzzle) <= _SOLVER_NODES or len(communities := _communities(puzzle)) in (1, len(puzzle)):
        return singles
    blocks = []
    for community in communities:
        if not puzzle.penalty(community):
            blocks.append(community)
            continue
        members = [[node] for node in community]
        inner = puzzle.contracted(members)
        pieces = _blocks(inner)
        blocks += expanded(expanded(_join(inner.contracted(pieces)), pieces), members)
    return blocks


def _communities(puzzle: Puzzle) -> Parts:
    graph = nx.empty_graph(len(puzzle))
    # Scaling by degree keeps the densest clique from deciding where sparse neighbourhoods go.
    graph.add_weighted_edges_from(
        (u, v, 1 / sqrt(len(around) * len(puzzle.links[v])))
        for u, around in enumerate(puzzle.links)
        for v in around
        if u < v
    )
    levels = 1 if len(puzzle) > _ONE_LEVEL_NODES else None
    return puzzle.connected(nx.community.louvain_communities(graph, max_level=levels, seed=0))


def _join(puzzle: Puzzle) -> Parts:
    """Merge neighbours while their links outweigh the rules between them, the clearest case first."""
    links = [dict(around) for around in puzzle.links]
    sides = [puzzle.sides_of([node]) for node in range(len(puzzle))]
    members = {node: [node] for node in range(len(puzzle))}

    def doubt(u: int, v: int) -> float:
        few, many = sorted((sides[u], sides[v]), key=len)
        against = sum(puzzle.prices[rule] * (1 - len(held & many[rule])) for rule, held in few.items() if rule in many)
        return (max(against, 0) + 0.5) / (links[u][v] + 0.5)

    queue = [(doubt(u, v), u, v) for u, around in enumerate(links) for v in around if u < v]
    heapq.heapify(queue)
    while queue:
        queued, u, v = heapq.heappop(queue)
        if u not in members or v not in members or (current := doubt(u, v)) > 1:
            continue
        if current > queued:
            heapq.heappush(queue, (current, u, v))
            continue
        if len(members[u]) + len(links[u]) < len(members[v]) + len(links[v]):
            u, v = v, u
        members[u] += members.pop(v)
        for rule, held in sides[v].items():
            sides[u].setdefault(rule, set()).update(held)
        for other, weight in links[v].items():
            del links[other][v]
            if other != u:
                links[u][other] = links[other][u] = links[u].get(other, 0) + weight
                heapq.heappush(queue, (doubt(u, other), u, other))
    return list(members.values())


def _move_nodes(puzzle: Puzzle, parts: Parts) -> Parts:
    """Move single nodes to the neighbouring part where they cost least."""
    part_of = numbered(parts)
    held: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
    for node, part in part_of.items():
        for rule, sides in puzzle.sides[node].items():
            held[part, rule].update(sides)

    def price(node: int, part: int) -> int:
        return sum(
            puzzle.prices[rule] * (1 - sum(side in there for side in sides))
            for rule, sides in puzzle.sides[node].items()
            if (there := held.get((part, rule)))
        )

    for _ in range(_MOVE_ROUNDS):
        before = dict(part_of)
        for node, around in enumerate(puzzle.links):
            home = part_of[node]
            pull = {home: 0}
            for other, weight in around.items():
                pull[part_of[other]] = pull.get(part_of[other], 0) + weight
            if len(pull) == 1:
                continue
            for rule, sides in puzzle.sides[node].items():
                _release(held[home, rule], sides)
            part_of[node] = min((price(node, part) - pull[part], part != home, part) for part in pull)[2]
            for rule, sides in puzzle.sides[node].items():
                held[part_of[node], rule].update(sides)
        if part_of == before:
            break
    moved = defaultdict(list)
    for node, part in part_of.items():
        moved[part].append(node)
    return list(moved.values())


def _release(held: Counter[int], sides: set[int]) -> None:
    for side in sides:
        held[side] -= 1
        if not held[side]:
            del held[side]
