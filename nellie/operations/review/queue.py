"""The one queue of pairs for review, which the page, the terminal, the export and the API all take from."""

from pyoxigraph import NamedNode

from nellie.rdf.tables import SURE
from nellie.rdf.vocabulary import PROVENANCE_GRAPH, XSD
from nellie.store.queries import select
from nellie.store.versions import Version
from nellie.workspace.decisions import read_decisions
from nellie.workspace.paths import Workspace
from nellie.workspace.settled import Settled

# Pairs of bare IRIs in the order of asking, each with why it is asked.
Queue = dict[tuple[str, str], str]

_DOUBTFUL = "its confidence is low"


def recorded_queue(version: Version) -> Queue:
    """The matcher's questions in their order, and then the other doubtful pairs, those nearest to even odds first."""
    asked = select(version.store, "questions", PROVENANCE_GRAPH)
    doubtful = select(version.store, "doubtful", PROVENANCE_GRAPH, {"sure": f'"{SURE}"^^<{XSD}decimal>'})
    rows = [(left, right, why.value) for left, right, why in asked]
    rows += [(left, right, _DOUBTFUL) for left, right, _ in doubtful]
    queue: Queue = {}
    for left, right, why in rows:
        if isinstance(left, NamedNode) and isinstance(right, NamedNode):
            queue.setdefault((left.value, right.value), why)
    return queue


def still_waiting(workspace: Workspace, queue: Queue) -> Queue:
    """The queue without what decisions have settled, also those that no run has applied yet."""
    return {pair: queue[pair] for pair in Settled(read_decisions(workspace)).open_among(queue)}
