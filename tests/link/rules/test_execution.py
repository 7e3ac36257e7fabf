import json
from itertools import product

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.evidence import measure_items
from nellie.link.rules.language.execution import Executor
from nellie.link.rules.language.parser import highest_score, parse_specification
from nellie.link.rules.language.syntax import OPERATORS, Atom, Combination, Field, at_least, written
from nellie.rdf.tables import TRIPLES
from tests.link.rules import brute_force

PROPERTIES = ("name", "note", "lat", "long")
texts = st.lists(st.text("abBé東 ", max_size=7), max_size=2)
numbers = st.lists(st.sampled_from([0, 0.001, 0.5, 1, 1.25, 3, -2, 89.999, 90]), max_size=2)
records = st.lists(st.fixed_dictionaries({"name": texts, "note": texts, "lat": numbers, "long": numbers}), max_size=6)
thresholds = st.sampled_from([0, 0.1, 0.2, 0.25, 0.3333333333, 0.5, 0.6, 0.75, 0.8, 0.9, 1])
text_field = st.sampled_from([(Field("name"),), (Field("note"),)])
place = st.just((Field("lat"), Field("long")))
atoms = st.builds(Atom, st.sampled_from(sorted(brute_force.TEXT)), text_field, text_field, thresholds) | st.builds(
    Atom, st.sampled_from(sorted(brute_force.NUMERIC)), place, place, thresholds
)


@st.composite
def combinations(draw, parts):
    operator = draw(st.sampled_from(OPERATORS))
    chosen = tuple(draw(st.lists(parts, min_size=2, max_size=2 if operator in ("MINUS", "XOR") else 3)))
    weights = tuple(draw(st.sampled_from([0.1, 0.3, 0.7, 2])) for _ in chosen) if operator == "ADD" else ()
    combination = Combination(operator, chosen, weights=weights)
    return at_least(combination, round(draw(thresholds) * highest_score(combination), 6))


specifications = st.recursive(atoms, combinations, max_leaves=6)


def entities(name, rows):
    triples = [("<urn:other>", f"<urn:p:{key}>", '"1"') for key in PROPERTIES]
    for number, row in enumerate(rows):
        triples += [(f"<urn:e:{number}>", f"<urn:p:{key}>", f'"{value}"') for key in row for value in row[key]]
    ids = pl.Series([f"<urn:e:{number}>" for number in range(len(rows))], dtype=pl.String)
    return Entities(name, pl.DataFrame(triples, TRIPLES, orient="row"), ids)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=250, suppress_health_check=list(HealthCheck))
@given(specifications, records, records)
def test_every_specification_gives_the_brute_force_result(specification, left, right):
    found = Executor(entities("a", left), entities("b", right)).matches(specification)
    pairs = product(enumerate(left), enumerate(right))
    scores = {(i, j): brute_force.score(specification, ours, theirs) for (i, ours), (j, theirs) in pairs}
    assert {(i, j): score for i, j, score in found.rows()} == pytest.approx({k: v for k, v in scores.items() if v})


@settings(derandomize=True, deadline=None, max_examples=100)
@given(specifications)
def test_a_written_specification_parses_back(specification):
    assert parse_specification(written(specification)) == specification


@pytest.mark.parametrize(
    "text",
    [
        "AND(exactmatch(x.note,y.note), exactmatch(x.name,y.name))",
        "ADD(exactmatch(x.note,y.note), exactmatch(x.name,y.name), exactmatch(x.name,y.name))|2",
    ],
)
def test_a_part_that_nearly_all_pairs_meet_drives_no_join(text):
    side = entities("a", [{"name": [f"n{number}"], "note": ["same"]} for number in range(300)])
    assert {atom.left for atom in Executor(side, side).plan(parse_specification(text))} == {(Field("name"),)}


def test_evidence_names_the_best_values_and_what_was_missing():
    left = entities("a", [{"name": ["Rome", "Roma"], "note": []}])
    executor = Executor(left, entities("b", [{"name": ["Romas", "Oslo"], "note": ["x"]}]))
    rule = parse_specification("MINUS(levenshtein(x.name,y.name)|0.5, jaro(x.note,y.note)|0.9)")
    assert [json.loads(column[0]) for column in measure_items(executor, rule, executor.matches(rule))] == [
        {"text": 'levenshtein(x.name, y.name) is 0.5, at least 0.5: "Roma" and "Romas"', "weight": 0.5},
        {"text": "jaro(x.note, y.note) lacks a value to compare", "weight": 0},
    ]
