"""One component as a problem in whole numbers: cut links, or break rules, at the least cost."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

Parts = list[list[int]]
Sides = dict[int, set[int]]


@dataclass(frozen=True)
class Puzzle:
    """Per node, the weight of its `links` by neighbour and its `sides` by rule. Per rule, the price of a breach."""

    links: list[dict[int, int]]
    sides: list[Sides]
    prices: list[int]

    def __len__(self) -> int:
        return len(self.links)

    def sides_of(self, nodes: Iterable[int]) -> Sides:
        held: Sides = defaultdict(set)
        for node in nodes:
            for rule, sides in self.sides[node].items():
                held[rule] |= sides
        return dict(held)

    def penalty(self, nodes: Iterable[int]) -> int:
        """The price of the rules that these nodes break as one cluster."""
        return sum(self.prices[rule] * (len(sides) - 1) for rule, sides in self.sides_of(nodes).items())

    def cost(self, parts: Parts) -> int:
        part_of = numbered(parts)
        cut = sum(w for u, around in enumerate(self.links) for v, w in around.items() if part_of[u] < part_of[v])
        return cut + sum(map(self.penalty, parts))

    def contracted(self, parts: Parts) -> "Puzzle":
        """The puzzle whose nodes are these parts. Nodes in none of them are left out."""
        part_of = numbered(parts)
        links: list[dict[int, int]] = [{} for _ in parts]
        for u, part in part_of.items():
            for v, weight in self.links[u].items():
                if (other := part_of.get(v, part)) != part:
                    links[part][other] = links[part].get(other, 0) + weight
        return Puzzle(links, [self.sides_of(part) for part in parts], self.prices)

    def connected(self, parts: Parts) -> Parts:
        """The parts, split where no link holds them together, in order."""
        pieces = []
        for part in parts:
            unseen = set(part)
            while unseen:
                piece = [unseen.pop()]
                for node in piece:
                    reached = [other for other in self.links[node] if other in unseen]
                    unseen.difference_update(reached)
                    piece += reached
                pieces.append(sorted(piece))
        return sorted(pieces)


def numbered(parts: Parts) -> dict[int, int]:
    return {node: number for number, part in enumerate(parts) for node in part}


def expanded(groups: Parts, blocks: Parts) -> Parts:
    """Groups of blocks as groups of the blocks' nodes."""
    return [sorted(node for block in group for node in blocks[block]) for group in groups]
