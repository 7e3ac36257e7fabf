"""The one queue of pairs for review, which the page, the terminal, the export and the API all take from."""

from collections.abc import Iterable
from itertools import islice

from pyoxigraph import NamedNode

from nellie.rdf.tables import SURE
from nellie.rdf.vocabulary import PROVENANCE_GRAPH, XSD
from nellie.store.queries import Term, select
from nellie.store.versions import Version
from nellie.workspace.decisions import read_decisions
from nellie.workspace.paths import Workspace
from nellie.workspace.settled import Settled

# Pairs of bare IRIs in the order of asking, each with why it is asked.
Queue = dict[tuple[str, str], str]

_DOUBTFUL = "it is in doubt"


def waiting_pairs(workspace: Workspace, version: Version, limit: int | None) -> Queue:
    """The head of the queue. The doubtful pairs can be very many, and are read only if the questions are too few."""
    queue = still_waiting(workspace, _questions(version))
    if limit is None or len(queue) < limit:
        queue = still_waiting(workspace, recorded_queue(version))
    return dict(islice(queue.items(), limit))


def recorded_queue(version: Version) -> Queue:
    """The matcher's questions in their order, and then the other doubtful pairs, those nearest to even odds first."""
    doubtful = select(version.store, "doubtful", PROVENANCE_GRAPH, {"sure": f'"{SURE}"^^<{XSD}decimal>'})
    asked, others = _questions(version), _named((left, right, _DOUBTFUL) for left, right, _ in doubtful)
    return asked | {pair: why for pair, why in others.items() if pair not in asked}


def still_waiting(workspace: Workspace, queue: Queue) -> Queue:
    """The queue without what decisions have settled, also those that no run has applied yet."""
    return {pair: queue[pair] for pair in Settled(read_decisions(workspace)).open_among(queue)}


def _questions(version: Version) -> Queue:
    return _named((left, right, why.value) for left, right, why in select(version.store, "questions", PROVENANCE_GRAPH))


def _named(rows: Iterable[tuple[Term, Term, str]]) -> Queue:
    """A decision needs two IRIs, so a pair with a blank node is left out."""
    return {(a.value, b.value): why for a, b, why in rows if isinstance(a, NamedNode) and isinstance(b, NamedNode)}
