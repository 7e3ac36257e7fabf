"""Seeded graphs and queries. `@3` in a text stands for entity 3, under whichever IRI a source gives it."""

import re
from itertools import count

ENTITIES = 5
OUTSIDE = "http://kb.example/"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


def spelled(text, prefix_of):
    return re.sub(r"@(\d)", lambda found: f"{prefix_of()}:{found[1]}", text)


class World:
    def __init__(self, chance):
        self.chance = chance
        self._serials = count(100)

    def entity(self):
        return f"@{self.chance.randrange(ENTITIES)}"

    def fact(self):
        """Statements that belong together. The serial number keeps the parts of two facts unequal."""
        chance, serial, subject, other = self.chance, next(self._serials), self.entity(), self.entity()
        line = f"[ x:price {serial} ; x:item {other} ]"
        items = " ".join(chance.choices(["1", "2", other, line], k=chance.randrange(4)))
        note = f"{{| x:price {serial} |}}"
        return chance.choice(
            [
                f"{subject} a x:Kind{chance.randrange(2)} .",
                f"{subject} x:price {chance.randrange(4)} .",
                f"{subject} x:item {other} .",
                f"{subject} x:line {line} .",
                f"{subject} x:line {line}, {line} .",
                f"{subject} x:line [ x:line {line}, {line} ; x:steps ( {serial} ) ] .",
                f"{subject} x:steps ( {items} {serial} ) .",
                f"{subject} x:line _:n{serial} . {other} x:part _:n{serial} . _:n{serial} x:price {serial} .",
                f"{subject} x:line _:n{serial} . _:n{serial} x:price {serial} ; x:line [ x:part _:n{serial} ] .",
                f"{subject} x:item {other} {note} .",
                f"{subject} x:item {other} {note} {note} .",
                f"{subject} x:item {other} {{| x:item {self.entity()} {note} ; x:price {serial} |}} .",
                f"{subject} x:line {line} {note}, {line} .",
                f"<< {subject} x:part {other} >> x:price {serial} .",
                f"[] a <{RDF}Statement> ; <{RDF}subject> {subject} ; <{RDF}object> {other} ; x:price {serial} .",
                f"{subject} owl:sameAs <{OUTSIDE}{serial}> .",
                f"{subject} owl:sameAs <{OUTSIDE}{serial}> {note} .",
                f"{subject} skos:exactMatch <{OUTSIDE}{serial}> .",
                f"[] x:name 'r{serial}' ; owl:sameAs <{OUTSIDE}{serial}> ; x:line {line} ; x:item {other} {note} .",
            ]
        )

    def facts(self, size):
        return [f"@{number} x:name 'e{number}' ." for number in range(ENTITIES)] + [self.fact() for _ in range(size)]

    def query(self):
        chance = self.chance
        where = chance.choice(
            [
                "?v0 x:name ?name .",
                f"{self.entity()} {self._path()} ?v0 .",
                f"?v0 {self._path()} {self.entity()} .",
                f"VALUES ?v0 {{ {self.entity()} }} ?v0 x:name ?name .",
                f"?v0 x:name ?name FILTER(1<2&&?v0!={self.entity()}&&3>2)",
                f"?v0 x:name ?name ; owl:sameAs ?id FILTER STRSTARTS(STR(?id), '{OUTSIDE}')",
                f"?v0 x:name ?name ; owl:sameAs|skos:exactMatch ?id FILTER STRSTARTS(STR(?id), '{OUTSIDE}')",
                f"VALUES ?id {{ {self._outside_iris()} }} ?v0 x:name ?name ; owl:sameAs ?id .",
                f"VALUES ?id {{ {self._outside_iris()} }} ?v0 skos:exactMatch ?id .",
                f"?v0 {chance.choice(['x:item', 'x:line', 'owl:sameAs'])} ?about {{| x:price ?note |}} .",
                f"<< {self.entity()} ?verb ?v0 >> x:price ?note .",
            ]
        )
        for number in range(1, chance.randint(2, 4)):
            pattern = f"?v{chance.randrange(number)} {self._path()} ?v{number} ."
            where += " " + chance.choice([pattern, pattern, f"OPTIONAL {{ {pattern} }}"])
        return chance.choice(
            [
                f"SELECT * {{ {where} }}",
                f"SELECT * {{ {where} FILTER NOT EXISTS {{ ?v0 x:steps [] }} }}",
                f"SELECT (COUNT(*) AS ?rows) (COUNT(DISTINCT ?v1) AS ?different) {{ {where} }}",
                f"SELECT ?v0 (SUM(?price) AS ?total) {{ {where} ?v1 x:price ?price }} GROUP BY ?v0",
            ]
        )

    def _outside_iris(self):
        return " ".join(f"<{OUTSIDE}{serial}>" for serial in self.chance.sample(range(100, 160), 40))

    def _path(self):
        members = f"x:steps/<{RDF}rest>*/<{RDF}first>"
        return self.chance.choice(
            ["x:line", "x:item", "x:price", "^x:item", "x:line/x:item", "x:line+", "(x:item|x:part)+", members]
        )
