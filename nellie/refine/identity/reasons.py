"""Says in a sentence why two groups of IRIs were kept apart."""

from nellie.refine.identity.constraints import DIFFERENT, DISJOINT, REJECTED, SOURCE
from nellie.refine.identity.weights import PRICES

# By kind and rule: the sides that a group holds, each with one of its IRIs.
Witnesses = dict[tuple[str, str], dict[str, str]]

LOUVAIN = ("louvain", "It joins two communities of IRIs that are much more closely linked within than to each other.")


def explain_cut(ours: Witnesses, theirs: Witnesses) -> tuple[str, str]:
    """The method and the reason, from the weightiest rule that the groups would break together."""
    clashes = [key for key in ours.keys() & theirs.keys() if ours[key].keys().isdisjoint(theirs[key])]
    if not clashes:
        return "unique-names", "Its ends belong to two groups that cannot be joined without a weightier conflict."
    kind, rule = key = min(clashes, key=lambda key: (-PRICES[key[0]], len(ours[key]) + len(theirs[key]), key))
    (our_side, our_iri), (their_side, their_iri) = min(ours[key].items()), min(theirs[key].items())
    reason = f"It would merge {our_iri} with {their_iri}, {describe_rule(kind, rule, our_side, their_side)}."
    if len(clashes) > 1:
        reason += f" The two sides clash in {len(clashes) - 1} more {'way' if len(clashes) == 2 else 'ways'}."
    return {REJECTED: "rejected", DIFFERENT: "different-from", DISJOINT: "disjoint"}.get(kind, "unique-names"), reason


def describe_rule(kind: str, rule: str, one_side: str, other_side: str) -> str:
    """The clause that follows two IRIs and says what is wrong with merging them."""
    if kind == REJECTED:
        return "a pair that a person rejected"
    if kind == DIFFERENT:
        return "which a source declares to be different"
    if kind == DISJOINT:
        return f"whose classes {one_side} and {other_side} are disjoint"
    if kind == SOURCE:
        return f"which {rule.split()[0]} describes as two things"
    return f"which are two names in the namespace {rule}"
