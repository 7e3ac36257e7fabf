"""One round of live extraction: visits entities while the budget lasts, and notes what changed."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from nellie.errors import SourceError
from nellie.rdf.tables import TRIPLES
from nellie.rdf.terms import is_blank, is_iri
from nellie.rdf.vocabulary import TYPE
from nellie.sources.blank_nodes import has_blank_node, relabel
from nellie.sources.live.agenda import Agenda
from nellie.sources.live.budget import BudgetSpentError
from nellie.sources.live.entities import description
from nellie.sources.live.visits import VISITS
from nellie.sources.remote.client import HttpError

_NAMESPACE = r"^<.*[/#:]"
_FAILURES_IN_A_ROW = 3


def own_iris(triples: pl.DataFrame, prefix: str | None) -> Callable[[str], bool]:
    """Tells the source's entities: IRIs under `prefix`, or else in a namespace that its subjects use."""
    if prefix:
        return lambda entity: entity.startswith(f"<{prefix}") and not re.search(r"(?i)/(\.|%2e){2}/", entity)
    namespaces = set(triples["s"].str.extract(_NAMESPACE, 0).drop_nulls().unique())
    return lambda entity: bool((found := re.match(_NAMESPACE, entity)) and found[0] in namespaces)


@dataclass
class Round:
    """One round of visits to a live source's entities.

    `fetch` gives an entity's description with literals spelled as in `triples`.
    """

    source: str
    triples: pl.DataFrame
    upcoming: pl.DataFrame
    now: float
    visited_before: set[str]
    is_own: Callable[[str], bool]
    fetch: Callable[[str], pl.DataFrame]
    visits: list[tuple[object, ...]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    error: str = ""
    known: int = 0
    vanished: int = 0
    _before: list[pl.DataFrame] = field(default_factory=list)
    _after: list[pl.DataFrame] = field(default_factory=list)

    def work(self, agenda: Agenda, may_browse: Callable[[], bool]) -> None:
        """Entities that are not urgent are visited only while `may_browse`. A server that is down ends the round."""
        in_a_row = 0
        while (entity := agenda.next()) and (agenda.is_urgent(entity) or may_browse()):
            try:
                self._visit(entity, agenda)
                in_a_row = 0
            except BudgetSpentError:
                return
            except SourceError as error:
                in_a_row += 1
                is_down = isinstance(error, HttpError) and error.status in (None, 401, 429, 502, 503)
                if is_down or in_a_row == _FAILURES_IN_A_ROW:
                    self.error = str(error)
                    return
                # It counts as seen, or an entity that always fails would stay at the head of the queue.
                self.failures.append(str(error))
                self._log(entity, changed=False)
                agenda.visited(entity)

    def log(self) -> pl.DataFrame:
        return pl.DataFrame(self.visits, VISITS, orient="row")

    def change(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The triples to add and to remove. A blank node stays while something else still points to it."""
        added, removed = (pl.concat([TRIPLES.to_frame(), *parts]) for parts in (self._after, self._before))
        while removed.select(is_blank(pl.col("s")).any()).item():
            held = self.triples.filter(is_blank(pl.col("o"))).join(removed, on=TRIPLES.names(), how="anti")["o"]
            still_removed = removed.filter(~pl.col("s").is_in(held.implode()))
            if still_removed.height == removed.height:
                break
            removed = still_removed
        return added, removed

    def _visit(self, entity: str, agenda: Agenda) -> None:
        stored = description(self.triples, entity)
        before, after = self._comparable(stored, entity), self._comparable(self.fetch(entity), entity)
        changed = not before.equals(after)
        self.known += not before.is_empty()
        self.vanished += changed and after.is_empty()
        self._log(entity, changed and not before.is_empty())
        if changed:
            self._before.append(stored)
            self._after.append(after)
        if not (changed or agenda.is_urgent(entity)):
            agenda.visited(entity)
            return
        linked = after.filter(is_iri(pl.col("o")), pl.col("p") != TYPE)["o"]
        undescribed = linked.filter(~linked.is_in(self.upcoming["entity"].implode()))
        new = [other for other in undescribed if self.is_own(other) and other not in self.visited_before]
        agenda.visited(entity, new, [*linked, *self.triples.filter(o=entity)["s"]])

    def _comparable(self, triples: pl.DataFrame, entity: str) -> pl.DataFrame:
        blank = triples.filter(has_blank_node())
        if blank.height:
            # The entity is part of the labels, so that like blank nodes of two entities stay two.
            labelled = relabel(blank.with_columns(scope=0), f"{self.source} {entity}")
            triples = pl.concat([triples.filter(~has_blank_node()), labelled])
        return triples.unique().sort("s", "p", "o")

    def _log(self, entity: str, changed: bool) -> None:
        row = self.upcoming.filter(entity=entity).with_columns(changed=changed)
        self.visits.append(row.row(0) if row.height else (entity, self.now, 0.0, False, 0, 0, 0))
