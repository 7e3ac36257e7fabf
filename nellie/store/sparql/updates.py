"""Applies SPARQL Update to graphs held in memory, and reads the RDF that a client uploads."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from xml.parsers import expat

from pyoxigraph import DefaultGraph, NamedNode, Quad, RdfFormat, Store, parse, serialize

from nellie.errors import QueryError
from nellie.store.sparql.evaluation import explained_failures, graph_named, scan_within_limits
from nellie.store.sparql.remote_calls import RefusedError, vet_update
from nellie.store.sparql.scanner import Scanned

_BEFORE_A_GRAPH = {"GRAPH", "WITH", "USING", "NAMED", "ADD", "COPY", "MOVE", "TO", "SILENT"}


@dataclass(frozen=True)
class Update:
    text: str
    using: Sequence[str] = ()
    using_named: Sequence[str] = ()
    base: str | None = None


def updated_graphs(update: Update, writable: Collection[str], read: Callable[[str], bytes]) -> dict[str, bytes]:
    """Each graph that the update changes, as N-Triples. `read` gives a writable graph's present content."""
    with explained_failures("update"):
        text = _with_dataset(update)
        vet_update(text, update.base)
        scanned = scan_within_limits(text, update.base)
        store = Store()
        reached = _reached(scanned, writable)
        for graph in reached:
            store.add_graph(NamedNode(graph))
            quads = parse(read(graph), RdfFormat.N_TRIPLES)
            store.bulk_extend(Quad(quad.subject, quad.predicate, quad.object, NamedNode(graph)) for quad in quads)
        before = {graph: _sorted_lines(store, graph) for graph in reached}
        store.update(text, base_iri=update.base)
    written = {graph.value for graph in store.named_graphs()}
    in_default = next(store.quads_for_pattern(None, None, None, DefaultGraph()), None)
    if in_default or _uses_default_graph(scanned) or not written <= before.keys():
        raise _refusal("the default graph or another graph", writable)
    after = {graph: _sorted_lines(store, graph) for graph in reached}
    return {graph: content for graph, content in after.items() if content != before[graph]}


def uploaded_triples(content: bytes, syntax: RdfFormat, base: str) -> bytes:
    """The document as N-Triples, with blank nodes of its own."""
    content = content.removeprefix(b"\xef\xbb\xbf")
    try:
        if syntax == RdfFormat.RDF_XML:
            # Oxigraph would take a truncated document for a whole one.
            expat.ParserCreate().Parse(content, True)
        quads = parse(content, syntax, base_iri=base, without_named_graphs=True, rename_blank_nodes=True)
        return serialize(quads, format=RdfFormat.N_TRIPLES) or b""
    except (SyntaxError, expat.ExpatError) as error:
        raise QueryError(f"The body is not valid {syntax.name}: {error}. Nothing was changed.") from None


def _with_dataset(update: Update) -> str:
    """The protocol's using-graph-uri and using-named-graph-uri, written into each WHERE that can take them."""
    if not update.using and not update.using_named:
        return update.text
    scanned = scan_within_limits(update.text, update.base)
    if {"USING", "WITH"} & set(scanned.words):
        raise QueryError("The update has USING or WITH, and the request names its graphs too. Leave one out.")
    clauses = [f"USING {graph_named(graph)}" for graph in update.using]
    clauses += [f"USING NAMED {graph_named(graph)}" for graph in update.using_named]
    places = [at for at, word in enumerate(scanned.words) if word == "WHERE" and scanned.word(at - 1) == "}"]
    return scanned.replaced(dict.fromkeys(places, " ".join([*clauses, "WHERE"])))


def _reached(update: Scanned, writable: Collection[str]) -> Collection[str]:
    """The writable graphs that the update may read or change."""
    named, reaches_any = set(), False
    for position, word in enumerate(update.words):
        if word in _BEFORE_A_GRAPH and (graph := update.iri(position + 1)):
            named.add(graph)
        by_variable = word == "GRAPH" and update.word(position + 1).startswith(("?", "$"))
        # A later operation may declare prefixes of its own, which the scanner does not follow.
        reaches_any |= by_variable or word in {"ALL", "NAMED", "PREFIX", "BASE"}
    if others := sorted(named - set(writable)):
        raise _refusal(f"<{others[0]}>", writable)
    return writable if reaches_any else named


def _uses_default_graph(update: Scanned) -> bool:
    """Whether it would match or clear the default graph, which is empty here and would make it do nothing."""
    depth, has_dataset, skipping = 0, False, _skipped(update)
    for position, word in enumerate(update.words):
        depth += (word == "{") - (word == "}")
        if depth == 0 and word in {"WITH", "USING", ";"}:
            has_dataset = word != ";"
        is_term = update.tokens[position].lastgroup in {"iri", "name", "variable"}
        if word == "DEFAULT" or (depth and is_term and not has_dataset and position not in skipping):
            return True
    return False


def _skipped(update: Scanned) -> set[int]:
    return {position for start, end in _outside_default_patterns(update) for position in range(start, end)}


def _outside_default_patterns(update: Scanned) -> Iterator[tuple[int, int]]:
    """Stretches of tokens that are no triple pattern on the default graph."""
    endings = {"GRAPH": "}", "VALUES": "}", "(": ")", "SELECT": "{", "BY": ""}
    position = 0
    while position < len(update.words):
        start, ending, depth = position, endings.get(update.words[position]), 0
        while ending is not None and position < len(update.words):
            word = update.words[position]
            depth += (word in {"{", "("}) - (word in {"}", ")"})
            if depth < 0 or (word == ending and depth == (ending == "{")):
                break
            position += 1
        yield start, position
        position += 1


def _sorted_lines(store: Store, graph: str) -> bytes:
    dump = store.dump(format=RdfFormat.N_TRIPLES, from_graph=NamedNode(graph)) or b""
    return b"".join(sorted(dump.splitlines(keepends=True)))


def _refusal(what: str, writable: Collection[str]) -> RefusedError:
    graphs = ", ".join(f"<{graph}>" for graph in writable) or "there are none; set `pushed = true` for a source"
    return RefusedError(
        f"An update reads and changes only the graphs of pushed sources, named by GRAPH or WITH ({graphs}). "
        f"This one uses {what}, so nothing was changed."
    )
