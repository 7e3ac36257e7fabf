"""Harvests an endpoint: all of it, some graphs, the members of some classes, or a CONSTRUCT query."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from nellie.errors import SourceError
from nellie.sources.intake import BadShare, Intake
from nellie.sources.remote.client import HttpError
from nellie.sources.remote.endpoint import Endpoint
from nellie.sources.remote.paging import IncompleteError, Pager
from nellie.sources.remote.patterns import Patterns
from nellie.sources.remote.selection import Selection, from_construct
from nellie.sources.syntaxes.quads import repair_triples

_BLANK_DEPTH = 16
# Any label but one made of Virtuoso's node ID, which means the same node in every answer.
_PASSING_LABEL = "^_:([0-9a-f])"


def harvest(endpoint: Endpoint, intake: Intake, folder: Path) -> None:
    """Read all of an endpoint's triples, page by page. `folder` holds the pages until the harvest is whole."""
    try:
        _Harvest(endpoint, intake, folder).run()
    except IncompleteError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise SourceError(
            f"{error} The harvest is incomplete. Try again, or take less with graphs or classes."
        ) from None
    shutil.rmtree(folder, ignore_errors=True)


class _Harvest:
    def __init__(self, endpoint: Endpoint, intake: Intake, folder: Path) -> None:
        self._endpoint, self._intake, self._settings = endpoint, intake, intake.settings
        self._pager = Pager(endpoint, folder, intake.settings.page_size)
        self._patterns = Patterns(intake.settings, any_graph=False)
        self._totals: dict[str, int | None] = {}

    def run(self) -> None:
        selection, label = self._selection(), self._endpoint.label
        bad, count = BadShare(label, "triple", self._intake), 0
        with self._intake.document():
            for page, rows in enumerate(self._rows(selection)):
                triples = selection.triples(rows, page)
                self._intake.add(repair_triples(triples, count, label, self._intake.base, self._intake, bad))
                count += triples.height
            bad.check(count)
        if (total := self._total(selection)) is None:
            self._intake.warn(f"{label} would not count its rows, so only its empty last page shows that all came.")
        elif self._endpoint.count(selection.count_query()) not in (None, total):
            raise IncompleteError(f"{label} changed during the harvest.")

    def _selection(self) -> Selection:
        if self._settings.query:
            return from_construct(self._settings.query, self._patterns.dataset)
        # Some servers keep named graphs out of the default graph, and some know no GRAPH.
        if not self._settings.graphs:
            default, wider = self._total(self._patterns.everything()), Patterns(self._settings, any_graph=True)
            whole = self._total(wider.everything())
            if self._has_named_graphs() if whole is None else whole != default:
                self._patterns = wider
        if not self._settings.classes:
            return self._patterns.everything()
        return self._patterns.descriptions(self._patterns.members(), self._depth(self._patterns.members()))

    def _has_named_graphs(self) -> bool:
        try:
            return not self._endpoint.select("SELECT ?g WHERE { GRAPH ?g { ?s ?p ?o } } LIMIT 1", ["g"]).is_empty()
        except HttpError as error:
            if error.status in (400, 500):
                return False
            raise

    def _rows(self, selection: Selection) -> Iterator[pl.DataFrame]:
        total = self._total(selection)
        nodes = 0 if total == 0 or self._endpoint.is_virtuoso else self._endpoint.count(selection.blank_count_query())
        if nodes == 0:
            yield from _read(self._pager.pages(selection, total))
            return
        blank = selection.where(selection.has_blank_node())
        ground = selection.where(f"!({selection.has_blank_node()})")
        yield from _read(self._pager.pages(ground, self._total(ground)))
        yield self._blank_rows(blank, nodes)

    def _blank_rows(self, blank: Selection, nodes: int | None) -> pl.DataFrame:
        """A blank node's label need mean nothing beyond one answer. The server's count of them shows if it does."""
        empty = pl.DataFrame(schema=dict.fromkeys(blank.variables, pl.String))
        try:
            pages = self._pager.pages(blank, self._total(blank), by_hash=False)
        except IncompleteError:
            pass
        else:
            rows = pl.concat([empty, *_read(pages)])
            if len(pages) <= 1 or nodes == _blank_nodes(rows) or not _blank_nodes(rows):
                return rows
        if not blank.template and nodes is not None:
            rows = pl.concat([empty, *self._whole_descriptions(blank)])
            if (rows.height, _blank_nodes(rows)) == (self._total(blank), nodes):
                return rows
        raise IncompleteError(f"{self._endpoint.label} has blank nodes that cannot be told apart across its answers.")

    def _whole_descriptions(self, blank: Selection) -> Iterator[pl.DataFrame]:
        """Fetches the blank nodes by the subject that they hang from, so that none is split between two answers."""
        roots = self._patterns.holders_of_blank_nodes()
        depth, cap = self._depth(roots), self._pager.largest
        total, done, size = self._total(Selection(roots, ["root"], self._patterns.dataset)) or 0, 0, cap
        while done < total:
            batch = f"{{ SELECT DISTINCT ?root WHERE {{ {roots} }} ORDER BY ?root LIMIT {size} OFFSET {done} }}"
            rows = self._pager.first_rows(self._patterns.descriptions(batch, depth).where(blank.has_blank_node()), cap)
            if rows.height >= cap and size == 1:
                return
            if rows.height >= cap:
                size //= 2
                continue
            yield rows.select(pl.all().str.replace(_PASSING_LABEL, f"_:{done}-${{1}}"))
            done += size

    def _depth(self, roots: str) -> int:
        """The number of steps beyond which blank nodes lead to no further triple."""
        for depth in range(_BLANK_DEPTH):
            reached, further = (self._total(self._patterns.descriptions(roots, steps)) for steps in (depth, depth + 1))
            if further is None:
                query = Selection(self._patterns.level(roots, depth + 1), dataset=self._patterns.dataset).rows_query(
                    False
                )
                if self._endpoint.select(f"{query} LIMIT 1", ["s"]).is_empty():
                    return depth
            elif further == reached:
                return depth
        raise IncompleteError(f"{self._endpoint.label} nests blank nodes more than {_BLANK_DEPTH} deep.")

    def _total(self, selection: Selection) -> int | None:
        query = selection.count_query()
        if query not in self._totals:
            self._totals[query] = self._endpoint.count(query)
        return self._totals[query]


def _read(pages: list[Path]) -> Iterator[pl.DataFrame]:
    return (pl.read_parquet(page, glob=False) for page in pages)


def _blank_nodes(rows: pl.DataFrame) -> int:
    """How many blank nodes there are whose labels may change from answer to answer."""
    terms = pl.concat(rows.get_columns())
    return terms.filter(terms.str.contains(_PASSING_LABEL)).n_unique()
