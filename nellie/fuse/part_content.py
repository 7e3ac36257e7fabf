"""Tells which blank nodes have the same content, the parts that they hold included."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import count

# For each blank node, the property and label of each blank node that it holds.
Children = dict[str, list[tuple[str, str]]]


def content_classes(roots: Iterable[str], children: Children, own: Mapping[str, int]) -> dict[str, int]:
    """A number for each root and each node below one, equal where their content is. `own` hashes their other values."""
    numbers: dict[Hashable, int] = defaultdict(count().__next__)
    classes: dict[str, int] = {}

    def number(node: str, known: int | None) -> int:
        below = sorted((predicate, classes.get(child, -1)) for predicate, child in children.get(node, ()))
        return numbers[known, own.get(node), *below]

    ordered, circular = _leaves_first(roots, children)
    for node in ordered:
        classes[node] = number(node, None)
    # Nodes that lead into a cycle start out alike, and are told apart round by round.
    distinct = 0
    while circular:
        refined = {node: number(node, classes.get(node, -1)) for node in circular}
        classes |= refined
        distinct, before = len(set(refined.values())), distinct
        if distinct == before:
            break
    return classes


def _leaves_first(roots: Iterable[str], children: Children) -> tuple[list[str], list[str]]:
    """The nodes from the roots down, each after those that it holds; and apart, those that lead into a cycle."""
    parents: dict[str, list[str]] = {root: [] for root in roots}
    reached = list(parents)
    for node in reached:
        for _, child in children.get(node, ()):
            if child not in parents:
                reached.append(child)
            parents.setdefault(child, []).append(node)
    open_children = {node: len(children.get(node, ())) for node in reached}
    ordered = [node for node in reached if not open_children[node]]
    for node in ordered:
        for parent in parents[node]:
            open_children[parent] -= 1
            if not open_children[parent]:
                ordered.append(parent)
    return ordered, [node for node in reached if open_children[node]]
