"""WOMBAT (Sherif's thesis, chapter 7): a best-first search through combinations of atomic specifications."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from hashlib import blake2b
from itertools import count

import numpy as np

from nellie.link.rules.language.syntax import Specification, at_least, combined
from nellie.link.rules.learners.fitness import LEVELS, levels, net_worth
from nellie.link.rules.learners.space import Space
from nellie.similarity.comparison import Mask

_EXPANSIONS = 40
_MOST_MEASURES = 10
# The complete operator adds every difference of two atoms at every place, so it gets only the best atoms.
_COMPLETE_ATOMS = 24


@dataclass(frozen=True)
class _Node:
    """A combination of `parts`, or else a dimension with a threshold."""

    operator: str = ""
    parts: tuple["_Node", ...] = ()
    dimension: int = 0
    level: int = 0

    def size(self) -> int:
        return sum(part.size() for part in self.parts) or 1


# A node and the pairs that it links. The last place of the mask stands for all the pairs outside the space.
_Linked = tuple[_Node, Mask]


def _apply(operator: str, masks: Iterable[Mask]) -> Mask:
    if operator != "MINUS":
        return reduce(np.logical_and if operator == "AND" else np.logical_or, masks)
    kept, dropped = masks
    result = kept & ~dropped
    result[-1] = kept[-1]
    return result


def _combine(operator: str, *parts: _Linked) -> _Linked:
    return _Node(operator, tuple(node for node, _ in parts)), _apply(operator, (mask for _, mask in parts))


class Search:
    def __init__(self, space: Space, *, pruning: bool = True) -> None:
        self._space, self._fitness, self._pruning = space, space.fitness, pruning
        self._levels = levels(np.column_stack([space.scores, space.unseen])).astype(np.int8)
        self._seen: set[bytes] = set()
        self._open: list[tuple[bool, float, int, _Node]] = []
        self._order = count()
        self._atoms = self._learn_atoms()
        self._best, self._best_value = self._atoms[0][0], -1.0
        self.pruned = 0

    def simple(self) -> tuple[Specification, float]:
        """The operator phi: append an atom with AND, OR or MINUS."""
        self._offer(self._atoms)
        for node, mask in self._most_promising():
            longer = (_combine(how, (node, mask), atom) for how in ("OR", "AND", "MINUS") for atom in self._atoms)
            # Steps that gain nothing wait, or the variants of one good node would use up the search.
            self._offer(longer, to_beat=net_worth(self._fitness.f_measure(mask[:-1]), node.size()))
        return self._result()

    def complete(self) -> tuple[Specification, float]:
        """The upward operator psi, which starts from conjunctions of differences and only ever adds links."""
        atoms = self._atoms[:_COMPLETE_ATOMS]
        terms = atoms + [_combine("MINUS", kept, dropped) for kept in atoms for dropped in atoms if kept is not dropped]
        most_hits, _ = self._fitness.counts(_apply("OR", (mask for _, mask in atoms))[:-1])
        self._offer(terms)
        budget = _EXPANSIONS
        for node, mask in self._most_promising(limit=None):
            hopeless = self._pruning and self._fitness.ceiling(mask[:-1], most_hits) < self._best_value
            self.pruned += hopeless
            if not hopeless:
                self._offer(self._generalised(node, mask, terms))
            if starting := _is_conjunction_of_terms(node):
                self._offer(_combine("AND", (node, mask), term) for term in terms)
            if not (budget := budget - (starting or not hopeless)):
                break
        return self._result()

    def _learn_atoms(self) -> list[_Linked]:
        """For each dimension the best threshold, a stricter and a more lenient one; the best atoms first."""
        ranked = []
        for place, dimension in enumerate(self._space.dimensions):
            if dimension.floor > LEVELS:
                chosen = [LEVELS, LEVELS // 2]
            else:
                reached = self._levels[place, :-1].astype(np.int64)
                chosen = [self._fitness.best_level(reached, dimension.floor, beta)[1] for beta in (1, 0.25, 4)]
                chosen.append(max(min(chosen) // 2, 1))
            ranked += [(rank, place, level) for rank, level in enumerate(dict.fromkeys(chosen))]
        nodes = [_Node(dimension=place, level=level) for _, place, level in sorted(ranked, key=lambda r: r[0] + r[1])]
        return [(node, self._mask(node)) for node in nodes]

    def _generalised(self, node: _Node, mask: Mask, terms: list[_Linked]) -> Iterator[_Linked]:
        parts = [(part, self._mask(part)) for part in node.parts]
        if node.operator == "MINUS":
            yield parts[0]
        else:
            for place, (part, part_mask) in enumerate(parts):
                # Adding a term to one side of an OR is the same as adding it to the whole.
                for wider in self._generalised(part, part_mask, terms if node.operator == "AND" else []):
                    yield _combine(node.operator, *parts[:place], wider, *parts[place + 1 :])
        yield from (_combine("OR", (node, mask), term) for term in terms)

    def _mask(self, node: _Node) -> Mask:
        if node.parts:
            return _apply(node.operator, map(self._mask, node.parts))
        mask: Mask = self._levels[node.dimension] >= node.level
        return mask

    def _offer(self, refinements: Iterable[_Linked], to_beat: float = -np.inf) -> None:
        """Those that do not beat the value wait until no other node is left."""
        for node, mask in refinements:
            if mask[-1] or (size := node.size()) > _MOST_MEASURES:
                continue
            key = blake2b(np.packbits(mask).tobytes() + bytes([size]), digest_size=12).digest()
            if key not in self._seen:
                self._seen.add(key)
                value = net_worth(self._fitness.f_measure(mask[:-1]), size)
                heapq.heappush(self._open, (value <= to_beat, -value, next(self._order), node))
                if value > self._best_value:
                    self._best, self._best_value = node, value

    def _most_promising(self, limit: int | None = _EXPANSIONS) -> Iterator[_Linked]:
        expanded: set[bytes] = set()
        while self._open and len(expanded) != limit and self._best_value < net_worth(1, 2):
            node = heapq.heappop(self._open)[-1]
            mask = self._mask(node)
            if (key := np.packbits(mask).tobytes()) not in expanded:
                expanded.add(key)
                yield node, mask

    def _result(self) -> tuple[Specification, float]:
        return self._specification(self._best), self._fitness.f_measure(self._mask(self._best)[:-1])

    def _specification(self, node: _Node) -> Specification:
        if node.parts:
            return combined(node.operator, *map(self._specification, node.parts))
        return at_least(self._space.dimensions[node.dimension].atom, node.level / LEVELS)


def _is_conjunction_of_terms(node: _Node) -> bool:
    return node.operator != "OR" and all(map(_is_conjunction_of_terms, node.parts))
