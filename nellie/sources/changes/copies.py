"""Follows changes to quads in a source that is the union of its graphs: a triple stays while any graph holds it."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import NELLIE, source_graph
from nellie.sources.changes.graph_names import DEFAULT, QUADS
from nellie.sources.changes.pending import STEPS

QUADS_PREFIX = "<urn:nellie:quads:"

# The graph of a triple that came without one. It is taken for whichever graph a deletion names.
_UNKNOWN = "unknown"
_SPO = TRIPLES.names()
_Triple = tuple[str, str, str]


@dataclass(frozen=True)
class Folded:
    """The outcome of steps on quads."""

    steps: pl.DataFrame  # STEPS with the same effect on the source's triples
    added: pl.DataFrame  # QUADS to record
    removed: pl.DataFrame  # recorded QUADS to forget
    missed: int  # deletions of a triple from a graph other than those that hold it


def quads_graph(source: str) -> str:
    return f"{QUADS_PREFIX}{source}>"


def as_records(quads: pl.DataFrame, source: str) -> pl.DataFrame:
    """QUADS as triples of the quads graph. Each is one literal, so that no query about an entity finds it."""
    text = terms.literal(pl.concat_str(*QUADS.names(), separator=" "))
    return quads.select(s=pl.lit(source_graph(source)), p=pl.lit(f"<{NELLIE}quad>"), o=text).head(quads.height)


def recorded_about(records: pl.DataFrame, subjects: pl.Series) -> pl.DataFrame:
    """The QUADS of these subjects, from the quads graph."""
    near = records.filter(pl.col("o").str.slice(1).str.splitn(" ", 2).struct[0].is_in(subjects.implode()))
    fields = terms.lexical(pl.col("o")).str.extract_groups(r"(?s)^(?<s>\S+) (?<p>\S+) (?<o>.*) (?<g>\S+)$")
    return near.select(fields.struct.unnest())


def fold(steps: pl.DataFrame, current: pl.DataFrame, recorded: pl.DataFrame) -> Folded:
    """Apply STEPS to the source's `current` triples. `recorded` has the QUADS of the steps' subjects."""
    if recorded.is_empty() and (steps["g"].drop_nulls() == DEFAULT).all():
        return Folded(steps, recorded, recorded, 0)
    copies: dict[_Triple, set[str]] = defaultdict(set)
    for subject, predicate, term, graph in recorded.iter_rows():
        copies[subject, predicate, term].add(graph)
    present = current.filter(pl.col("s").is_in(steps["s"].implode())).iter_rows()
    # Only a triple that the source has can have copies, whatever a second reading of the dump made of it.
    copies = defaultdict(set, {triple: copies[triple] or {_UNKNOWN} for triple in present})
    by_subject = defaultdict(set)
    for triple in (*copies, *steps.drop_nulls("p").select(_SPO).iter_rows()):
        by_subject[triple[0]].add(triple)
    missed = 0
    for subject, predicate, term, graph, added in steps.iter_rows():
        if predicate is None:
            copies.update((triple, set()) for triple in by_subject[subject])
        elif added:
            _add(copies[subject, predicate, term], graph)
        else:
            missed += not _delete(copies[subject, predicate, term], graph)
    outcome = pl.DataFrame([(*triple, None, bool(graphs)) for triple, graphs in copies.items()], STEPS, orient="row")
    rows = [(*triple, graph) for triple, graphs in copies.items() if graphs != {_UNKNOWN} for graph in graphs]
    return Folded(outcome, pl.DataFrame(rows, QUADS, orient="row"), recorded, missed)


def _add(graphs: set[str], graph: str | None) -> None:
    if graph == DEFAULT:
        graphs.discard(_UNKNOWN)
    if graph or not graphs:
        graphs.add(graph or _UNKNOWN)


def _delete(graphs: set[str], graph: str | None) -> bool:
    """False if only other graphs hold the triple. With no graph at all, as in a file of triples, every copy goes."""
    if graph is None or not graphs:
        graphs.clear()
        return True
    before = len(graphs)
    graphs.discard(graph if graph in graphs else _UNKNOWN)
    return len(graphs) < before
