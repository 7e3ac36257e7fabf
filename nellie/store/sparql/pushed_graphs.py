"""The graphs that an update may change. A change to any other is refused."""

from collections.abc import Callable, Iterable

from pyoxigraph import BlankNode, DefaultGraph, NamedNode, Quad, RdfFormat, Store, Triple, parse

from nellie.rdf.vocabulary import FUSED_GRAPH
from nellie.store.queries import graph_node
from nellie.store.sparql.remote_calls import RefusedError
from nellie.store.sparql.update_view import UpdateView, with_published_labels
from nellie.store.versions import Version

_FUSED = graph_node(FUSED_GRAPH)


class PushedGraphs:
    """The pushed sources during one update, each read into memory when it is first needed."""

    def __init__(self, writable: list[NamedNode], read: Callable[[str], bytes], view: UpdateView) -> None:
        self.writable, self._read, self._view = writable, read, view
        self._quads: dict[NamedNode, set[Quad]] = {}
        self._before: dict[NamedNode, set[Quad]] = {}
        self._shown: set[NamedNode] = set()
        self._fused_removals: set[Triple] = set()

    def view(self) -> UpdateView:
        for graph in set(self.writable) - self._shown:
            self._view.show(graph, self._content(graph))
        self._shown.update(self.writable)
        return self._view

    def add(self, quads: Iterable[Quad]) -> None:
        for quad in quads:
            self.to_change(quad.graph_name).add(quad)

    def remove(self, quads: Iterable[Quad]) -> None:
        for quad in quads:
            if quad.graph_name == _FUSED:
                self._fused_removals.add(quad.triple)
            else:
                self.to_change(quad.graph_name).discard(quad)

    def to_change(self, graph: NamedNode | BlankNode | DefaultGraph) -> set[Quad]:
        if not isinstance(graph, NamedNode) or graph not in self.writable:
            raise self._refusal("the default graph" if isinstance(graph, DefaultGraph) else str(graph))
        self._shown.discard(graph)
        return self._content(graph)

    def check_fused_removals(self, published: Version | None) -> None:
        """`GRAPH ?g` also finds the fused graph's copy of a pushed triple, which leaves with the next run."""
        for triple in self._fused_removals:
            copies = {graph: Quad(triple.subject, triple.predicate, triple.object, graph) for graph in self.writable}
            was_pushed = published is not None and any(quad in published.store for quad in copies.values())
            if not was_pushed or any(quad in self._content(graph) for graph, quad in copies.items()):
                raise self._refusal(FUSED_GRAPH)

    def changed(self) -> dict[str, bytes]:
        return {
            graph.value: "".join(sorted(f"{quad.triple} .\n" for quad in quads)).encode()
            for graph, quads in self._quads.items()
            if quads != self._before[graph]
        }

    def _content(self, graph: NamedNode) -> set[Quad]:
        if graph not in self._quads:
            content = self._read(graph.value)
            # Through a store, so that literals are spelled as in the quads that they are compared with.
            store = Store()
            store.extend(in_graph(parse(content, RdfFormat.N_TRIPLES), graph))
            quads = with_published_labels(set(store), self._view.quads(graph)) if b"_:" in content else set(store)
            self._quads[graph], self._before[graph] = quads, set(quads)
        return self._quads[graph]

    def _refusal(self, what: str) -> RefusedError:
        graphs = ", ".join(map(str, self.writable)) or "there are none; set `pushed = true` for a source"
        return RefusedError(
            f"An update changes only the graphs of pushed sources, named by GRAPH or WITH ({graphs}). "
            f"This one would change {what}, so nothing was changed."
        )


def in_graph(quads: Iterable[Quad], graph: NamedNode | DefaultGraph) -> list[Quad]:
    return [Quad(quad.subject, quad.predicate, quad.object, graph) for quad in quads]
