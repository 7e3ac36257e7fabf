"""Links in shorthand: "a1" is entity 1 of source a."""

import itertools
import json

import polars as pl

from nellie.rdf.tables import ASSERTED, LINKS


def iri(name):
    return f"<http://{name[0]}.example/{name[1:]}>"


def short_pairs(table, *columns):
    return {tuple(term[8] + term[18:-1] for term in pair) for pair in table.select(columns).rows()}


def found(left, right, confidence=0.99, by="name"):
    return iri(left), iri(right), left[0], right[0], "learned", confidence, "[]", json.dumps([by.split(" ~ ")])


def asserted(left, right, source="x"):
    return iri(left), iri(right), source, source, ASSERTED, 1.0, "[]", "[]"


def clique(*names):
    return [asserted(a, b) for a, b in itertools.combinations(names, 2)]


def table(rows):
    return pl.DataFrame(rows, LINKS, orient="row")
