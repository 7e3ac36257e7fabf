"""Divides strongly connected components at the edges that most cycles pass through."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

_WALK_STEPS = 10
_EDGES_PER_CUT = 1_000


def bottlenecks(graph: nx.DiGraph, largest: int) -> set[tuple[int, int]]:
    """Edges without which no strongly connected component has more than `largest` edges."""
    edges = np.array(sorted(graph.edges(data="weight")), dtype=np.int64)
    nodes, ends = np.unique(edges[:, :2], return_inverse=True)
    tails, heads = ends.reshape(-1, 2).T
    alive = np.arange(len(edges))
    removed: set[tuple[int, int]] = set()
    while True:
        matrix = coo_array((np.ones(len(alive), bool), (tails[alive], heads[alive])), (len(nodes), len(nodes)))
        knot_of = connected_components(matrix, connection="strong")[1]
        alive = alive[knot_of[tails[alive]] == knot_of[heads[alive]]]
        sizes = np.bincount(knot_of[tails[alive]])
        alive = alive[sizes[knot_of[tails[alive]]] > largest]
        if not len(alive):
            return removed
        knot = knot_of[tails[alive]]
        traffic = _traffic(tails[alive], heads[alive]) * _traffic(heads[alive], tails[alive])
        # Single precision hides the last digits, in which machines may differ.
        order = np.lexsort((-(traffic / edges[alive, 2] ** 2).astype(np.float32), knot))
        rank = np.arange(len(order)) - np.searchsorted(knot[order], knot[order])
        cut = order[rank <= sizes[knot[order]] // _EDGES_PER_CUT]
        removed.update(map(tuple, edges[alive[cut], :2].tolist()))
        alive = np.delete(alive, cut)


def _traffic(tails: NDArray[np.intp], heads: NDArray[np.intp]) -> NDArray[np.float64]:
    """How often random walks use each edge. They all funnel through the few that lead back down a hierarchy."""
    exits = np.bincount(tails)[tails]
    flow = np.ones(len(tails))
    for _ in range(_WALK_STEPS):
        flow = (flow + np.bincount(heads, flow)[tails] / exits) / 2
    return flow
