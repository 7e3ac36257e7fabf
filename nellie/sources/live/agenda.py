"""Decides which entity to visit next: live extraction as in Wu et al., section 4.2."""

import heapq
from collections.abc import Iterable, Iterator

import polars as pl


class Agenda:
    """Named and new entities come first, then their neighbours, then the rest. No entity comes twice.

    Neighbours and the rest each go by priority: predicted update frequency times the time since the last visit.
    """

    def __init__(self, upcoming: pl.DataFrame, frequencies: pl.Series, urgent: Iterable[str]) -> None:
        self._ranked = (
            upcoming.select("entity", priority=pl.col("days") * frequencies)
            .sort("priority", "entity", descending=[True, False])
            .with_row_index("rank")
        )
        self._rest: Iterator[str] = iter(self._ranked["entity"])
        self._urgent = dict.fromkeys(urgent)
        self._neighbours: list[tuple[int, str]] = []
        self._visited: set[str] = set()

    @property
    def urgent(self) -> list[str]:
        """The named and new entities that still wait."""
        return list(self._urgent)

    def is_urgent(self, entity: str) -> bool:
        return entity in self._urgent

    def next(self) -> str | None:
        if self._urgent:
            return next(iter(self._urgent))
        while self._neighbours:
            if (entity := heapq.heappop(self._neighbours)[1]) not in self._visited:
                return entity
        return next((entity for entity in self._rest if entity not in self._visited), None)

    def visited(self, entity: str, new: Iterable[str] = (), neighbours: Iterable[str] = ()) -> None:
        self._visited.add(entity)
        self._urgent.pop(entity, None)
        self._urgent.update(dict.fromkeys(other for other in new if other not in self._visited))
        if near := list(neighbours):
            for ranked in self._ranked.filter(pl.col("entity").is_in(near)).select("rank", "entity").iter_rows():
                heapq.heappush(self._neighbours, ranked)
