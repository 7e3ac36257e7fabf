"""The matcher by formal concept analysis, after FCA-Map.

In the token context, names are the objects and their words the attributes. In the relation context, classes are the
objects, and an attribute is a way of standing to an anchor: below it, above it, related to it, or disjoint from it.
Only the concepts that an object generates are built, as the rest of the lattice holds no mapping.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from nellie.align.mapping import CLASS, SURE, Mapping, Pair, one_to_one, terms_of
from nellie.align.matchers.neighbours import Neighbours
from nellie.align.names import are_opposed
from nellie.align.ontology import Ontology, reachable, relation_of

Attribute = TypeVar("Attribute", bound=Hashable)
_METHOD = "fca"
_CLASHES = (("below", "above"), ("above", "below"), ("below", "disjoint"), ("disjoint", "below"))


def match_concepts(left: Ontology, right: Ontology, known: list[Mapping], forbidden: set[Pair]) -> list[Mapping]:
    """One-to-one mappings of the terms that `known` leaves free; `weigh_by_relations` has the last word on them."""
    names = [
        [(term, frozenset((*name, f"a {side.kinds[term]}"))) for term, names in side.names.items() for name in names]
        for side in (left, right)
    ]
    concepts = [(pair, share) for pair, share in _two_term_concepts(*names) if pair not in forbidden]
    around = Neighbours(left, right, [m.pair for m in known] + [pair for pair, share in concepts if share == 1])
    found = one_to_one((m for pair, share in concepts for m in _from_words(pair, share, around)), terms_of(known))
    anchors = known + [mapping for mapping in found if mapping.equivalent]
    return anchors[len(known) :] + one_to_one(_from_children(left, right, anchors, forbidden), terms_of(anchors))


def weigh_by_relations(left: Ontology, right: Ontology, guesses: list[Mapping], known: list[Mapping]) -> list[Mapping]:
    """Confirms the class mappings whose ends stand alike to the other mappings, and rejects those that clash."""
    anchors = [mapping.pair for mapping in guesses + known if mapping.kind == CLASS and mapping.equivalent]
    anchors += [mapping.pair for mapping in known if mapping.kind == CLASS and mapping.left == mapping.right]
    partners = relation_of(anchors)
    weighed = []
    for mapping in guesses:
        first, second = _intent(left, mapping.left), _intent(right, mapping.right)
        first = {way: {b for a in members for b in partners.get(a, ())} for way, members in first.items()}
        shared = sum(len(first[way] & second[way]) for way in first)
        clashes = sum(len(first[one] & second[other]) for one, other in _CLASHES)
        if clashes > shared:
            mapping = mapping.demoted(f"they stand in opposite ways to {clashes} other mappings")
        elif shared:
            confirmation = (f"they stand in the same way to {shared} other mappings", shared / (shared + clashes + 1))
            mapping = replace(mapping, evidence=(*mapping.evidence, confirmation))
        weighed.append(mapping)
    return weighed


def _two_term_concepts(
    first: Iterable[tuple[str, frozenset[Attribute]]], second: Iterable[tuple[str, frozenset[Attribute]]]
) -> Iterator[tuple[Pair, float]]:
    """The concepts that hold one term of each side, with the share of their attributes that the two have in common."""
    objects = [(side, term, intent) for side, rows in enumerate((first, second)) for term, intent in rows]
    having: dict[Attribute, set[int]] = defaultdict(set)
    generators = defaultdict(list)
    for number, (_, _, intent) in enumerate(objects):
        generators[intent].append(number)
        for attribute in intent:
            having[attribute].add(number)
    for intent, own in generators.items():
        extent = set.intersection(*sorted((having[attribute] for attribute in intent), key=len))
        for members in (own, extent):
            sides = [{objects[n][1] for n in members if objects[n][0] == side} for side in (0, 1)]
            if len(sides[0]) == len(sides[1]) == 1:
                size = max(min(len(objects[n][2]) for n in members if objects[n][0] == side) for side in (0, 1))
                yield (sides[0].pop(), sides[1].pop()), len(intent) / size
                break


def _from_words(pair: Pair, share: float, around: Neighbours) -> Iterator[Mapping]:
    kind = around.left.kinds[pair[0]]
    if share == 1:
        fit = None if kind == CLASS else around.signature_fit(pair)
        if fit is None or fit > 0.5:
            yield Mapping(*pair, kind, _METHOD, 0.85, (("no other term has just their words", 0.85),), equivalent=True)
    elif kind == CLASS and share >= 0.75 and around.support(pair) == 1:
        reason = "only they have the words of the shorter name, and their neighbours match"
        yield Mapping(*pair, kind, _METHOD, SURE, ((reason, share),), equivalent=True)


def _from_children(left: Ontology, right: Ontology, anchors: list[Mapping], forbidden: set[Pair]) -> Iterator[Mapping]:
    """Classes that alone lie directly above the same anchors, when those are most of their children."""
    taken = terms_of(anchors)
    rows = []
    for at, side in enumerate((left, right)):
        numbers = {mapping.pair[at]: number for number, mapping in enumerate(anchors) if mapping.kind == CLASS}
        below = {
            term: frozenset(numbers[c] for c in children if c in numbers) for term, children in side.children.items()
        }
        rows.append(
            [
                (term, found)
                for term, found in below.items()
                if term not in taken and len(found) >= max(2, len(side.children[term]) * 0.6)
            ]
        )
    for pair, share in _two_term_concepts(*rows):
        if share >= 0.75 and pair not in forbidden and not are_opposed(left.words(pair[:1]), right.words(pair[1:])):
            yield Mapping(*pair, CLASS, _METHOD, SURE, (("they have the same subclasses", share),), equivalent=True)


def _intent(ontology: Ontology, term: str) -> dict[str, set[str]]:
    """The classes that a class is below, above, related to and disjoint from."""
    above = ontology.ancestors[term]
    return {
        "below": above - {term},
        "above": reachable([term], ontology.children) - above,
        "related": ontology.related.get(term, set()),
        "disjoint": {other for ancestor in above for other in ontology.disjoint.get(ancestor, ())},
    }
