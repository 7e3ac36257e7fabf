"""Moves triples between tables and the graphs of an open store."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from tempfile import TemporaryFile

import polars as pl
from pyoxigraph import DefaultGraph, Quad, RdfFormat, Store, parse

from nellie.store.queries import graph_node
from nellie.tables import TRIPLES

DEFAULT_GRAPH = "default"

# Below this many triples a transaction beats the fixed cost of the bulk loader.
_BULK_FROM = 5_000
_BATCH = 100_000
# bulk_load would rename blank nodes. A triple term may hold some.
_KEEPS_LABELS = (
    pl.col("s").str.starts_with("_:") | pl.col("o").str.starts_with("_:") | pl.col("o").str.starts_with("<<")
)


@dataclass(frozen=True)
class Difference:
    added: pl.DataFrame
    removed: pl.DataFrame

    @classmethod
    def between(cls, old: pl.DataFrame, new: pl.DataFrame) -> "Difference":
        return cls(new.join(old, on=TRIPLES.names(), how="anti"), old.join(new, on=TRIPLES.names(), how="anti"))

    @property
    def size(self) -> int:
        return self.added.height + self.removed.height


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


def write_difference(store: Store, graph: str, difference: Difference) -> None:
    for quad in _quads(difference.removed, graph):
        store.remove(quad)
    if difference.added.height < _BULK_FROM:
        store.extend(_quads(difference.added, graph))
    else:
        bulk_write(store, graph, difference.added.iter_slices(_BATCH))


def bulk_write(store: Store, graph: str, batches: Iterable[pl.DataFrame]) -> None:
    labelled = [TRIPLES.to_frame()]

    def ground_batches() -> Iterator[pl.DataFrame]:
        for batch in batches:
            labelled.append(batch.filter(_KEEPS_LABELS))
            yield batch.filter(~_KEEPS_LABELS)

    store.bulk_load(_lines(ground_batches()), RdfFormat.N_TRIPLES, to_graph=graph_node(graph), lenient=True)
    if (with_blanks := pl.concat(labelled)).height:
        store.bulk_extend(_quads(with_blanks, graph))


def _quads(triples: pl.DataFrame, graph: str) -> Iterator[Quad]:
    return parse(_lines(triples.iter_slices(_BATCH), f" {graph}"), RdfFormat.N_QUADS, lenient=True)


def _lines(batches: Iterable[pl.DataFrame], suffix: str = "") -> io.BufferedReader:
    return io.BufferedReader(_LineStream(iter(batches), f"{suffix} .\n"), 1 << 20)


class _LineStream(io.RawIOBase):
    """Tables as a file of N-Triples or N-Quads, written as it is read."""

    def __init__(self, batches: Iterator[pl.DataFrame], ending: str) -> None:
        self._batches = batches
        self._ending = ending
        self._pending = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        while not (count := self._pending.readinto(buffer)):
            batch = next(self._batches, None)
            if batch is None:
                return 0
            self._pending = io.BytesIO()
            batch.select("s", "p", "o").write_csv(
                self._pending, include_header=False, separator=" ", line_terminator=self._ending, quote_style="never"
            )
            self._pending.seek(0)
        return count
