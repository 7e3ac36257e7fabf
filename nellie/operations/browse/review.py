"""What the review page shows: a pair from the queue, and the latest decisions."""

import json
from dataclasses import dataclass

from nellie.operations.review.queue import recorded_queue, still_waiting
from nellie.operations.review.sides import Pair, describe_pair
from nellie.store.lookup.labels import Things
from nellie.store.newest import Newest
from nellie.workspace.decisions import Decision, read_decisions, read_journal
from nellie.workspace.paths import Workspace

_RECENT = 5


@dataclass(frozen=True)
class Review:
    """The state of the review page. `recent` has the latest decisions first, each with the names of its two ends."""

    waiting: int
    position: int
    pair: Pair | None
    recent: list[tuple[Decision, str, str]]


def review(newest: Newest, position: int, wanted: tuple[str, str] | None) -> Review:
    """The `wanted` pair if it is waiting, or else the one at `position` in the queue."""
    queue, things = still_waiting(newest.workspace, newest.remembered(recorded_queue)), newest.remembered(Things)
    position = next((at for at, ends in enumerate(queue) if wanted in (ends, ends[::-1])), position)
    position = max(0, min(position, len(queue) - 1))
    pair = None
    if queue:
        ends = list(queue)[position]
        pair = describe_pair(newest.version, things, *ends, queue[ends])
    decisions = {one.ends(): one for one in read_decisions(newest.workspace)}
    recent = [
        (one, things.name(things.canonical(one.left)), things.name(things.canonical(one.right)))
        for one in [decisions[ends] for ends in _latest_first(newest.workspace) if ends in decisions][:_RECENT]
    ]
    return Review(len(queue), position, pair, recent)


def count_waiting(newest: Newest) -> int:
    return len(still_waiting(newest.workspace, newest.remembered(recorded_queue)))


def _latest_first(workspace: Workspace) -> list[frozenset[str]]:
    entries = (json.loads(line) for line in reversed(read_journal(workspace).split("\n")) if line.strip())
    return list(dict.fromkeys(frozenset((entry["left"], entry["right"])) for entry in entries))
