"""Applies a source's change files to its graph, and to the record of which of its graphs hold each triple."""

from collections.abc import Callable

import polars as pl

from nellie.config import Settings
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import source_graph
from nellie.sources.changes.copies import QUADS_PREFIX, as_records, fold, quads_graph, recorded_about
from nellie.sources.changes.pending import net_change, with_stored_labels
from nellie.steps.load.dump import Dump
from nellie.store.canonical import canonical_triples
from nellie.store.graphs import Difference
from nellie.store.transaction import Transaction


def apply_changes(
    store: Transaction,
    name: str,
    steps: pl.DataFrame,
    triples: pl.DataFrame | None,
    dump: Dump | None,
    warn: Callable[[str], None],
) -> Difference:
    """Apply STEPS to the `triples` of a new `dump`, or else to the source's graph, as a first dump is already."""
    graph, records = source_graph(name), quads_graph(name)
    if dump is not None:
        store.replace(records, as_records(dump.quads, name))
    if triples is None and steps.is_empty():
        return Difference(TRIPLES.to_frame(), TRIPLES.to_frame())
    current = store.table(graph) if triples is None else canonical_triples(triples)
    steps = with_stored_labels(canonical_triples(steps), current, name)
    folded = fold(steps, current, recorded_about(store.table(records), steps["s"]))
    if folded.added.height or folded.removed.height:
        store.patch(records, as_records(folded.added, name), as_records(folded.removed, name))
    if folded.missed:
        warn(
            f"{folded.missed:,} of its deletions name no graph that holds the triple, so it stays. "
            "To delete a triple from every graph, list it in a file NAME.removed.nt."
        )
    added, removed = net_change(folded.steps, current)
    if triples is None:
        return store.patch(graph, added, removed)
    return store.replace(graph, pl.concat([current.join(removed, on=TRIPLES.names(), how="anti"), added]))


def drop_unused_quads(store: Transaction, settings: Settings) -> None:
    used = {quads_graph(name) for name, source in settings.sources.items() if source.changes}
    for graph in store.state.graphs.keys() - used:
        if graph.startswith(QUADS_PREFIX):
            store.drop(graph)
