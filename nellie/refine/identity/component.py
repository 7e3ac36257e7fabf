"""Judges one component. The verdict depends on the case alone, so it can be remembered."""

from collections import defaultdict
from dataclasses import dataclass

import networkx as nx

from nellie.refine.identity.heuristic import partition
from nellie.refine.identity.partition_problem import Parts, Puzzle, Sides, expanded, numbered
from nellie.refine.identity.reasons import LOUVAIN, explain_cut
from nellie.refine.identity.weights import UNIT, link_weight, price
from nellie.refine.settings import RefineSettings

# The two IRIs of a removed link, the method, and the reason.
Cut = tuple[str, str, str, str]

# A huge component falls into too many parts to give each to z3. The rest keep the search's answer.
_PARTS_FOR_SOLVER = 500


@dataclass(frozen=True)
class Case:
    """Sorted `iris` with their `namespaces`. Links and marks refer to them by position."""

    iris: list[str]
    namespaces: list[str]
    links: list[tuple[int, int, bool, int, int]]  # u, v, accepted, weight as stated, weight as found
    marks: list[tuple[int, str, str, str]]  # node, kind, rule, side

    def split(self, parts: Parts) -> list["Case"]:
        cases = [Case([self.iris[n] for n in part], [self.namespaces[n] for n in part], [], []) for part in parts]
        part_of = numbered(parts)
        position = {node: number for part in parts for number, node in enumerate(part)}
        for u, v, accepted, stated, found in self.links:
            if part_of[u] == part_of[v]:
                cases[part_of[u]].links.append((position[u], position[v], accepted, stated, found))
        for node, kind, rule, side in self.marks:
            cases[part_of[node]].marks.append((position[node], kind, rule, side))
        return cases


def judge(settings: RefineSettings, case: Case) -> list[Cut]:
    """The links to remove. The parts of a split are judged again, as the components that they now are."""
    cuts: list[Cut] = []
    waiting = [case]
    if settings.identity == "louvain":
        parts = _louvain(case, settings.resolution)
        cuts += [(case.iris[u], case.iris[v], *LOUVAIN) for u, v in _crossing(case, parts)]
        waiting = case.split(parts)
    judged = 0
    while waiting:
        case = waiting.pop()
        judged += 1
        parts = _cheapest(case, settings.solver_limit if judged <= _PARTS_FOR_SOLVER else 0)
        if len(parts) > 1:
            pieces, part_of = case.split(parts), numbered(parts)
            held = [_witnesses(piece) for piece in pieces]
            reasons: dict[tuple[int, int], tuple[str, str]] = {}
            for u, v in _crossing(case, parts):
                if (between := (part_of[u], part_of[v])) not in reasons:
                    reasons[between] = explain_cut(held[between[0]], held[between[1]])
                cuts.append((case.iris[u], case.iris[v], *reasons[between]))
            waiting += pieces
    return cuts


def _crossing(case: Case, parts: Parts) -> list[tuple[int, int]]:
    part_of = numbered(parts)
    return [(u, v) for u, v, *_ in case.links if part_of[u] != part_of[v]]


def _witnesses(case: Case) -> dict[tuple[str, str], dict[str, str]]:
    held: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for node, kind, rule, side in case.marks:
        held[kind, rule].setdefault(side, case.iris[node])
    return held


def _cheapest(case: Case, solver_limit: int) -> Parts:
    whole = [list(range(len(case.iris)))]
    rules: dict[tuple[str, str], int] = {}
    names: dict[str, int] = {}
    sides: list[Sides] = [{} for _ in case.iris]
    for node, kind, rule, side in case.marks:
        number = rules.setdefault((kind, rule), len(rules))
        sides[node].setdefault(number, set()).add(names.setdefault(side, len(names)))
    namespaces = len(set(case.namespaces))
    puzzle = Puzzle([{} for _ in case.iris], sides, [price(kind, namespaces) for kind, _ in rules])
    if not case.links or puzzle.penalty(whole[0]) <= min(stated + found for *_, stated, found in case.links):
        return whole
    neighbours = _neighbours(case)
    for u, v, _, stated, found in case.links:
        echoes = len(neighbours[u] & neighbours[v]) if stated else 0
        puzzle.links[u][v] = puzzle.links[v][u] = link_weight(stated, found, echoes)
    units = _accepted_together(case)
    return expanded(partition(puzzle.contracted(units), solver_limit), units)


def _neighbours(case: Case) -> list[set[int]]:
    neighbours: list[set[int]] = [set() for _ in case.iris]
    for u, v, *_ in case.links:
        neighbours[u].add(v)
        neighbours[v].add(u)
    return neighbours


def _accepted_together(case: Case) -> Parts:
    graph = nx.empty_graph(len(case.iris))
    graph.add_edges_from((u, v) for u, v, accepted, *_ in case.links if accepted)
    return sorted(map(sorted, nx.connected_components(graph)))


def _louvain(case: Case, resolution: float) -> Parts:
    puzzle = Puzzle([{} for _ in case.iris], [{} for _ in case.iris], [])
    for u, v, _, stated, found in case.links:
        puzzle.links[u][v] = puzzle.links[v][u] = stated + found
    units = _accepted_together(case)
    puzzle = puzzle.contracted(units)
    graph = nx.empty_graph(len(units))
    graph.add_weighted_edges_from((u, v, w / UNIT) for u, around in enumerate(puzzle.links) for v, w in around.items())
    return expanded(puzzle.connected(nx.community.louvain_communities(graph, resolution=resolution, seed=0)), units)
