"""Takes a person's word on a pair. It is durable at once, and the next run applies it."""

import networkx as nx

from nellie.errors import NellieError
from nellie.operations.read.explain import known_term
from nellie.rdf.iris import bare, typed_term
from nellie.rdf.vocabulary import SAME_AS
from nellie.store.lookup.records import canonical_of, is_mentioned, records_about
from nellie.store.versions import Version, published_versions
from nellie.workspace.decisions import DIFFERENT, KEEP, SAME, UNDONE, Decision, append_decision, read_decisions
from nellie.workspace.paths import Workspace


def accept(workspace: Workspace, first: str, second: str) -> Decision:
    """The two are one thing; or, if refinement took out a hierarchy edge between them, that edge is right."""
    left, right = _pair(workspace, first, second)
    kept_before = (one for one in read_decisions(workspace) if one.verdict == KEEP and _is_about(one, left, right))
    decision = next(kept_before, None) or _removed_edge(workspace, left, right) or Decision(left, right, SAME)
    return _record(workspace, decision)


def reject(workspace: Workspace, first: str, second: str) -> Decision:
    return _record(workspace, Decision(*_pair(workspace, first, second), DIFFERENT))


def undo(workspace: Workspace, first: str, second: str) -> Decision:
    """Leave the pair to the algorithms again."""
    decided = [{decision.left, decision.right} for decision in read_decisions(workspace)]
    left, right = bare(typed_term(first)), bare(typed_term(second))
    if {left, right} not in decided:
        left, right = _pair(workspace, first, second)
    if {left, right} not in decided:
        raise NellieError(f"There is no decision on {left} and {right} to undo; {workspace.decisions} lists them all.")
    return _record(workspace, Decision(left, right, UNDONE))


def _is_about(decision: Decision, left: str, right: str) -> bool:
    return {decision.left, decision.right} == {left, right}


def _pair(workspace: Workspace, first: str, second: str) -> tuple[str, str]:
    left, right = typed_term(first), typed_term(second)
    if left == right:
        raise NellieError(f"Both IRIs are {bare(left)}. Name two different ones.")
    if published_versions(workspace):
        with Version.newest(workspace) as version:
            left, right = (_in_a_source(version, known_term(version, iri)) for iri in (first, second))
    return bare(left), bare(right)


def _in_a_source(version: Version, term: str) -> str:
    """Decisions are about the sources' IRIs, which enrichment may have renamed."""
    if is_mentioned(version, term):
        return term
    earlier = (record.part("subject") for record in records_about(version, [term]) if record.kind == "Renaming")
    return next((name for name in earlier if is_mentioned(version, name)), term)


def _removed_edge(workspace: Workspace, left: str, right: str) -> Decision | None:
    if not published_versions(workspace):
        return None
    with Version.newest(workspace) as version:
        ends = canonical_of(version, f"<{left}>"), canonical_of(version, f"<{right}>")
        removals = [record for record in records_about(version, ends[:1]) if record.kind == "Removal"]
    edges = {(edge.part("subject"), edge.part("object")): edge.part("predicate") for edge in removals}
    for edge, named in ((ends, (left, right)), (ends[::-1], (right, left))):
        if ends[0] != ends[1] and edges.get(edge, SAME_AS) != SAME_AS:
            return Decision(*named, KEEP, bare(edges[edge]))
    return None


def _record(workspace: Workspace, decision: Decision) -> Decision:
    with workspace.editing():
        others = [one for one in read_decisions(workspace) if not _is_about(one, decision.left, decision.right)]
        if decision.verdict in {SAME, DIFFERENT}:
            _refuse_contradiction([*others, decision])
        append_decision(workspace, decision)
    return decision


def _refuse_contradiction(decisions: list[Decision]) -> None:
    accepted = nx.Graph((one.left, one.right) for one in decisions if one.verdict == SAME)
    for one in decisions:
        ends = one.left, one.right
        if one.verdict == DIFFERENT and all(end in accepted for end in ends) and nx.has_path(accepted, *ends):
            chain = " = ".join(nx.shortest_path(accepted, *ends))
            raise NellieError(
                f"That contradicts earlier decisions: accepted links give {chain}, and the two ends are rejected. "
                "Take one of them back with --undo first."
            )
