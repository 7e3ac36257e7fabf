"""What the WHERE of an update sees: the published version, with the pushed sources as they are by now."""

import secrets
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from pyoxigraph import BlankNode, CanonicalizationAlgorithm, Dataset, NamedNode, Quad, Store, Triple

from nellie.store.versions import Version
from nellie.system.memory_limit import memory_limit_lifted


class UpdateView(Version):
    """A version that can be changed without a trace. The first change makes it a checkpoint in `scratch`."""

    def __init__(self, published: Version | None, scratch: Path) -> None:
        self.number, self.store = (published.number, published.store) if published else (0, Store())
        self._scratch, self._is_writable = scratch, published is None
        # Left by a worker that was stopped.
        shutil.rmtree(scratch, ignore_errors=True)

    def quads(self, graph: NamedNode) -> set[Quad]:
        return set(self.store.quads_for_pattern(None, None, None, graph))

    def show(self, graph: NamedNode, quads: set[Quad]) -> None:
        """Make these the graph's content."""
        held = self.quads(graph)
        if held == quads:
            return
        if not self._is_writable:
            self._scratch.mkdir()
            # RocksDB remembers, by path, the stores that this process has open.
            copy = self._scratch / secrets.token_hex(4)
            with memory_limit_lifted():
                self.store.backup(copy)
                self.store, self._is_writable = Store(copy), True
        for quad in held - quads:
            self.store.remove(quad)
        self.store.extend(quads - held)

    def close(self) -> None:
        with memory_limit_lifted():
            del self.store
        shutil.rmtree(self._scratch, ignore_errors=True)


def with_published_labels(quads: set[Quad], published: set[Quad]) -> set[Quad]:
    """The same graph, with the labels that a run gave to its blank nodes, by which the other graphs know them.

    A group of blank nodes that has changed since keeps its labels.
    """
    mine, theirs = _blank_groups(quads), _blank_groups(published)
    taken = {node for quad in quads for node in _blank_nodes(quad.triple)}
    free = defaultdict(list)
    for group in theirs - mine:
        if taken.isdisjoint(node for quad in group for node in _blank_nodes(quad.triple)):
            free[_shape(group)].append(group)
    relabelled = set(quads)
    for group in mine - theirs if free else ():
        if alike := free.get(_shape(group)):
            relabelled -= group
            relabelled |= alike.pop()
    return relabelled


def _blank_groups(quads: Iterable[Quad]) -> set[frozenset[Quad]]:
    """The quads that have blank nodes, in groups that share none."""
    by_node = defaultdict(list)
    for quad in quads:
        for node in _blank_nodes(quad.triple):
            by_node[node].append(quad)
    groups = set()
    while by_node:
        group, waiting = set(), by_node.popitem()[1]
        while waiting:
            group.add(quad := waiting.pop())
            waiting += [more for node in _blank_nodes(quad.triple) for more in by_node.pop(node, ())]
        groups.add(frozenset(group))
    return groups


def _blank_nodes(triple: Triple) -> Iterator[BlankNode]:
    for term in (triple.subject, triple.object):
        if isinstance(term, BlankNode):
            yield term
        elif isinstance(term, Triple):
            yield from _blank_nodes(term)


def _shape(group: Iterable[Quad]) -> frozenset[Quad]:
    dataset = Dataset(group)
    dataset.canonicalize(CanonicalizationAlgorithm.UNSTABLE)
    return frozenset(dataset)
