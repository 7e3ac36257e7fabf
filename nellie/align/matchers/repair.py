"""Removes the mappings that make a class unsatisfiable, at the least loss of confidence.

Subclass and disjointness axioms are Horn clauses, so a class is unsatisfiable just when it reaches two disjoint
classes. The mappings on two such paths are a conflict. z3 finds the cheapest set that hits every conflict known, and
the search for conflicts goes on without that set until none is left.
"""

from collections import defaultdict, deque

from nellie.align.mapping import CLASS, PINNED, Mapping
from nellie.align.ontology import Ontology
from nellie.rdf.iris import local_name

# For each class, the classes just below it, each with the number of the mapping that puts it there, if any.
Edges = dict[str, list[tuple[str, int | None]]]
Conflict = frozenset[int]


def repair(left: Ontology, right: Ontology, mappings: list[Mapping]) -> list[Mapping]:
    """The mappings, with those that cannot stand no longer equivalent. A pinned one always stands."""
    disjoint = sorted(
        {(a, b) for side in (left, right) for a, others in side.disjoint.items() for b in others if a < b}
    )
    active = [m for m in sorted(mappings, key=lambda m: sorted(m.pair)) if m.kind == CLASS and m.equivalent]
    if not (disjoint and active):
        return mappings
    conflicts: dict[Conflict, str] = {}
    removed: set[int] = set()
    while fresh := _conflicts(_edges(left, right, active, removed), disjoint):
        conflicts |= fresh
        removed = _cheapest_hitting_set(list(conflicts), active)
    reasons = {active[number].pair: reason for conflict, reason in conflicts.items() for number in conflict & removed}
    return [mapping.demoted(reasons[mapping.pair]) if mapping.pair in reasons else mapping for mapping in mappings]


def _edges(left: Ontology, right: Ontology, mappings: list[Mapping], removed: set[int]) -> Edges:
    edges: Edges = defaultdict(list)
    for side in (left, right):
        for term, children in side.children.items():
            edges[term] += [(child, None) for child in sorted(children)]
    for number, mapping in enumerate(mappings):
        if number not in removed:
            cause = None if mapping.method == PINNED else number
            edges[mapping.left].append((mapping.right, cause))
            edges[mapping.right].append((mapping.left, cause))
    return edges


def _conflicts(edges: Edges, disjoint: list[tuple[str, str]]) -> dict[Conflict, str]:
    below = {term: _paths_down(edges, term) for term in {term for pair in disjoint for term in pair}}
    found: dict[Conflict, str] = {}
    for a, b in disjoint:
        for term in sorted(below[a].keys() & below[b].keys()):
            # An empty conflict is an ontology's own fault, which no removal mends.
            if conflict := below[a][term] | below[b][term]:
                names = map(local_name, (term, a, b))
                found.setdefault(conflict, "it would put {} under the disjoint classes {} and {}".format(*names))
    return found


def _paths_down(edges: Edges, top: str) -> dict[str, Conflict]:
    """For each class at or below `top`, the mappings on the path to it that uses the fewest."""
    paths: dict[str, Conflict] = {}
    waiting: deque[tuple[str, Conflict]] = deque([(top, frozenset())])
    while waiting:
        term, used = waiting.popleft()
        if term not in paths:
            paths[term] = used
            for child, number in edges.get(term, ()):
                if number is None:
                    waiting.appendleft((child, used))
                else:
                    waiting.append((child, used | {number}))
    return paths


def _cheapest_hitting_set(conflicts: list[Conflict], mappings: list[Mapping]) -> set[int]:
    import z3

    context = z3.Context()
    solver = z3.Optimize(ctx=context)
    kept = {number: z3.Bool(f"keep{number}", context) for number in sorted(frozenset().union(*conflicts))}
    for conflict in sorted(map(sorted, conflicts)):
        solver.add(z3.Not(z3.And([kept[number] for number in conflict])))
    for number, keep in kept.items():
        solver.add_soft(keep, max(1, round(1000 * mappings[number].confidence)))
    solver.check()
    model = solver.model()
    return {number for number, keep in kept.items() if not z3.is_true(model.eval(keep, model_completion=True))}
