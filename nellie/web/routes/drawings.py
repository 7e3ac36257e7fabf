"""Lays out the two network drawings: how the sources link, and an entity's cluster."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from nellie.rdf.iris import bare, local_name
from nellie.rdf.vocabulary import SAME_AS
from nellie.reports import Entity, Status

WIDTH = 440
_MOST_NODES = 24
_MOST_EDGE_LABELS = 12


@dataclass
class Node:
    key: str
    label: str
    detail: str
    source: str | None
    radius: float = 11
    x: float = 0
    y: float = 0
    above: bool = False


@dataclass(frozen=True)
class Edge:
    """A line in the drawing of a cluster. `kind` is "link", "doubtful" or "removed"."""

    start: Node
    end: Node
    kind: str
    label: str
    title: str
    width: float = 2


@dataclass
class Drawing:
    nodes: list[Node]
    left_out: int
    edges: list[Edge] = field(default_factory=list)

    @property
    def height(self) -> int:
        return 130 if len(self.nodes) <= 2 else 280 if len(self.nodes) <= 6 else 420

    @property
    def has_room_for_labels(self) -> bool:
        return len(self.edges) <= _MOST_EDGE_LABELS


def draw_sources(status: Status, asserted: list[tuple[str, str, int]]) -> Drawing:
    largest = max((source.triples or 0 for source in status.sources), default=0) or 1
    nodes = [
        Node(
            one.name,
            one.name,
            f"{one.triples or 0:,} triples",
            one.name,
            8 + 12 * math.sqrt((one.triples or 0) / largest),
        )
        for one in status.sources
    ]
    drawing, placed = _on_a_ring(nodes)
    found = [(pair.left, pair.right, pair.links) for pair in status.last_run.pairs] if status.last_run else []
    links: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for how, counts in {"found": found, "asserted": asserted}.items():
        for one, other, count in counts:
            if count and one in placed and other in placed:
                links[min(one, other), max(one, other)][how] += count
    for (one, other), kinds in sorted(links.items()):
        width = 1.5 + 6 * math.sqrt(kinds.total() / max(map(Counter.total, links.values())))
        title = f"{one} and {other}: " + ", ".join(f"{count:,} {how}" for how, count in kinds.items())
        drawing.edges.append(Edge(placed[one], placed[other], "link", f"{kinds.total():,}", title, width))
    return drawing


def draw_cluster(entity: Entity) -> Drawing:
    """Its members, and the outsiders that a removed or doubtful link leads to."""
    removed = (one for one in entity.removals if one.property == bare(SAME_AS))
    ties = [
        *((one.subject, one.object, "removed", "removed", one.reason) for one in removed),
        *((one.left, one.right, "link", f"{one.confidence:.2f}", one.method) for one in entity.links),
        *((one.left, one.right, "doubtful", f"{one.confidence:.2f}?", "doubtful") for one in entity.candidates),
    ]
    nodes = {
        iri: Node(
            iri, local_name(iri), ", ".join(sources), next(iter(sources), ""), 14 if iri == entity.canonical else 10
        )
        for iri, sources in entity.members.items()
    }
    for end in (end for tie in ties for end in tie[:2]):
        nodes.setdefault(end, Node(end, local_name(end), "another entity", None, 9))
    # In a cluster too big to draw, the ends of removed links matter most.
    wanted = dict.fromkeys([entity.canonical, *(end for tie in ties for end in tie[:2]), *nodes])
    kept = set(list(wanted)[:_MOST_NODES])
    drawing, placed = _on_a_ring(sorted(nodes.values(), key=lambda node: node.key not in kept))
    drawn = set()
    for start, end, kind, label, title in ties:
        if start in placed and end in placed and frozenset((start, end)) not in drawn:
            drawn.add(frozenset((start, end)))
            drawing.edges.append(Edge(placed[start], placed[end], kind, label, title))
    return drawing


def _on_a_ring(nodes: list[Node]) -> tuple[Drawing, dict[str, Node]]:
    drawing = Drawing(nodes[:_MOST_NODES], max(0, len(nodes) - _MOST_NODES))
    count = len(drawing.nodes)
    angles = [2 * math.pi * place / count - (math.pi if count == 2 else math.pi / 2) for place in range(count)]
    lowest = max((math.sin(angle) for angle in angles), default=1)
    for node, angle in zip(drawing.nodes, angles, strict=True):
        node.x = round(WIDTH / 2 + (WIDTH / 2 - 70) * math.cos(angle), 1)
        node.y = 45 if count <= 2 else round(58 + (drawing.height - 118) * (1 + math.sin(angle)) / (1 + lowest), 1)
        node.above = count > 2 and math.sin(angle) < -0.01
    return drawing, {node.key: node for node in drawing.nodes}
