"""The schema of a source as the matchers need it: terms, their names, and the axioms between them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from nellie.align.mapping import CLASS, PROPERTY, is_reserved
from nellie.align.names import Name, names_of
from nellie.rdf import terms
from nellie.rdf.tables import Source
from nellie.rdf.vocabulary import (
    DISJOINT_WITH,
    EQUIVALENT_CLASS,
    LABEL,
    OWL,
    RDF,
    RDFS,
    SKOS,
    SUBCLASS_OF,
    SUBPROPERTY_OF,
    TYPE,
)

Relation = dict[str, set[str]]

_OBO = "http://www.geneontology.org/formats/oboInOwl#"
_LABELS = [LABEL, f"<{SKOS}prefLabel>"]
_SYNONYMS = [f"<{SKOS}altLabel>", *(f"<{_OBO}has{kind}Synonym>" for kind in ("", "Exact", "Related"))]
_CLASS_TYPES = [f"<{OWL}Class>", f"<{RDFS}Class>"]
_OBJECT_TYPES = [f"<{OWL}{kind}Property>" for kind in ("Object", "Transitive", "Symmetric")]
_DATA_TYPE = f"<{OWL}DatatypeProperty>"
_AXIOM_PREFIXES = (f"<{OWL}", f"<{RDFS}sub", f"<{RDFS}domain", f"<{RDFS}range", f"<{RDF}first", f"<{RDF}rest")


@dataclass(frozen=True)
class Ontology:
    kinds: dict[str, str]
    # Each name of a term, weighing 1 if it is a label or the end of the IRI and less if it is a synonym.
    names: dict[str, dict[Name, float]]
    # Superclasses and superproperties; equivalent classes are each other's parents.
    parents: Relation
    # The classes that a class must be related to by some property, such as the whole that it is part of.
    related: Relation
    disjoint: Relation
    domains: Relation
    ranges: Relation
    inverses: Relation
    # For each property where that is known, whether its values are literals.
    literal_valued: dict[str, bool]

    @cached_property
    def children(self) -> Relation:
        return inverted(self.parents)

    def near(self, term: str, steps: int) -> set[str]:
        """The terms up to so many steps above a term, as its parents or the wholes that it belongs to."""
        found = {term}
        for _ in range(steps):
            found |= {above for known in found for up in (self.parents, self.related) for above in up.get(known, ())}
        return found - {term}

    def words(self, terms: Iterable[str]) -> set[str]:
        return {word for term in terms for name in self.names[term] for word in name}

    @cached_property
    def ancestors(self) -> Relation:
        """For each term, itself and all that is above it."""
        return {term: reachable([term], self.parents) for term in self.kinds}


def reachable(starts: Iterable[str], *relations: Relation) -> set[str]:
    found = set(starts)
    waiting = list(found)
    while waiting:
        term = waiting.pop()
        for relation in relations:
            fresh = relation.get(term, found) - found
            found |= fresh
            waiting += fresh
    return found


def inverted(relation: Relation) -> Relation:
    return relation_of((target, term) for term, targets in relation.items() for target in targets)


def relation_of(pairs: Iterable[tuple[str, str]]) -> Relation:
    relation: Relation = defaultdict(set)
    for term, target in pairs:
        relation[term].add(target)
    return dict(relation)


def read_ontology(source: Source) -> Ontology:
    used = source.profile.coverage["property"].unique().to_list()
    wanted = [p for p in used if p.startswith(_AXIOM_PREFIXES) and not p.endswith(("#sameAs>", "#differentFrom>"))]
    declaration = (pl.col("p") == TYPE) & pl.col("o").str.starts_with("<http://www.w3.org/")
    declaration &= pl.col("o").str.contains(r"(?:Class|Classes|Property)>$")
    axioms = _Axioms(source.triples.filter(pl.col("p").is_in(wanted) | declaration))
    literal = set(source.profile.literals["property"])
    literal_valued = {p: p in literal for p in used}
    literal_valued |= dict.fromkeys(axioms.declared(*_OBJECT_TYPES), False)
    literal_valued |= dict.fromkeys(axioms.declared(_DATA_TYPE), True)
    classes = {*source.profile.classes["class"], *axioms.declared(*_CLASS_TYPES)}
    classes.update(term for pair in axioms.pairs(SUBCLASS_OF) + axioms.pairs(DISJOINT_WITH) for term in pair)
    properties = {*literal_valued, *axioms.declared(f"<{RDF}Property>")}
    kinds = dict.fromkeys(classes, CLASS) | dict.fromkeys(properties, PROPERTY)
    kinds = {term: kinds[term] for term in sorted(kinds) if not is_reserved(term)}

    def among_terms(pairs: Iterable[tuple[str, str]], *, symmetric: bool = False) -> Relation:
        kept = [(a, b) for a, b in pairs if a != b and a in kinds and b in kinds]
        return relation_of(kept + [(b, a) for a, b in kept if symmetric])

    labels, synonyms = (_texts(source, list(kinds), [p for p in ps if p in used]) for ps in (_LABELS, _SYNONYMS))
    above = axioms.subsumptions()
    return Ontology(
        kinds=kinds,
        names={term: names_of(term, labels.get(term, ()), synonyms.get(term, ())) for term in kinds},
        parents=among_terms(above),
        related=among_terms((a, c) for a, b in above for c in axioms.objects(b, f"<{OWL}someValuesFrom>")),
        disjoint=among_terms(axioms.disjoint(), symmetric=True),
        domains=among_terms(axioms.alternatives(f"<{RDFS}domain>")),
        ranges=among_terms(axioms.alternatives(f"<{RDFS}range>")),
        inverses=among_terms(axioms.pairs(f"<{OWL}inverseOf>"), symmetric=True),
        literal_valued=literal_valued,
    )


def _texts(source: Source, subjects: list[str], properties: list[str]) -> Relation:
    """The texts that `properties` give each subject, directly or as the label of a node."""
    if not properties:
        return {}
    stated = source.triples.filter(pl.col("s").is_in(subjects)).filter(pl.col("p").is_in(properties))
    nodes = stated.filter(~terms.is_literal(pl.col("o")))
    if nodes.height:
        labels = source.triples.filter(pl.col("p") == LABEL).select(o="s", text="o")
        stated = pl.concat([stated, nodes.join(labels, on="o").select("s", "p", o="text")])
    return relation_of(stated.filter(terms.is_literal(pl.col("o"))).select("s", terms.lexical(pl.col("o"))).rows())


class _Axioms:
    def __init__(self, triples: pl.DataFrame) -> None:
        self._by_property = {
            p: relation_of(rows.select("s", "o").rows())
            for (p,), rows in triples.partition_by("p", as_dict=True).items()
        }

    def pairs(self, predicate: str) -> list[tuple[str, str]]:
        return [(s, o) for s, objects in self._by_property.get(predicate, {}).items() for o in objects]

    def objects(self, subject: str, predicate: str) -> set[str]:
        return self._by_property.get(predicate, {}).get(subject, set())

    def declared(self, *types: str) -> list[str]:
        return [s for s, o in self.pairs(TYPE) if o in types]

    def members(self, subject: str, predicate: str) -> set[str]:
        cells = reachable(self.objects(subject, predicate), self._by_property.get(f"<{RDF}rest>", {}))
        return {member for cell in cells for member in self.objects(cell, f"<{RDF}first>")}

    def alternatives(self, predicate: str) -> list[tuple[str, str]]:
        return [(s, member) for s, o in self.pairs(predicate) for member in self.members(o, f"<{OWL}unionOf>") or [o]]

    def subsumptions(self) -> list[tuple[str, str]]:
        same = self.pairs(EQUIVALENT_CLASS) + [(s, s) for s in self.declared(*_CLASS_TYPES)]
        same += [(b, a) for a, b in same]
        stated = self.pairs(SUBCLASS_OF) + self.pairs(SUBPROPERTY_OF) + same
        factors = [(a, member) for a, b in stated for member in self.members(b, f"<{OWL}intersectionOf>")]
        return stated + factors + [(member, a) for a, b in same for member in self.members(b, f"<{OWL}unionOf>")]

    def disjoint(self) -> list[tuple[str, str]]:
        groups = [self.members(s, f"<{OWL}members>") for s in self.declared(f"<{OWL}AllDisjointClasses>")]
        groups += [self.members(s, f"<{OWL}disjointUnionOf>") for s, _ in self.pairs(f"<{OWL}disjointUnionOf>")]
        return self.pairs(DISJOINT_WITH) + [(a, b) for group in groups for a in group for b in group]
