"""Graphs as tables, and the difference between two."""

from dataclasses import dataclass
from tempfile import TemporaryFile

import polars as pl
from pyoxigraph import DefaultGraph, RdfFormat, Store

from nellie.rdf.tables import TRIPLES
from nellie.store.queries import graph_node

DEFAULT_GRAPH = "default"


@dataclass(frozen=True)
class Difference:
    added: pl.DataFrame
    removed: pl.DataFrame

    @classmethod
    def between(cls, old: pl.DataFrame, new: pl.DataFrame) -> "Difference":
        if old.is_empty() or new.is_empty():
            return cls(new, old)
        # Several times faster than joins. Of 10,000 changes among a million triples, one is missed once in 10^9 runs.
        before, after = old.hash_rows(), new.hash_rows()
        return cls(new.filter(~after.is_in(before.implode())), old.filter(~before.is_in(after.implode())))

    @property
    def size(self) -> int:
        return self.added.height + self.removed.height


def without_repeats(ordered: pl.DataFrame) -> pl.DataFrame:
    """For a sorted table. `unique` would take four times the table's memory."""
    fresh = ordered.select(pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))).to_series()
    return ordered if fresh.all() else ordered.filter(fresh)


def read_graph(store: Store, graph: str) -> pl.DataFrame:
    with TemporaryFile() as dump:
        store.dump(
            dump, RdfFormat.N_TRIPLES, from_graph=DefaultGraph() if graph == DEFAULT_GRAPH else graph_node(graph)
        )
        if not dump.tell():
            return TRIPLES.to_frame()
        dump.seek(0)
        # N-Triples output escapes every control character, so this separator gives whole lines.
        lines = pl.read_csv(dump, has_header=False, separator="\x01", quote_char=None, schema={"line": pl.String})
    terms = pl.col("line").str.strip_suffix(" .").str.splitn(" ", 3).struct.rename_fields(TRIPLES.names())
    return lines.select(terms.struct.unnest())
