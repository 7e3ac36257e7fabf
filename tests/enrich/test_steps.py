import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyoxigraph import RdfFormat, parse

from nellie.enrich.graph import Graph, Surroundings
from nellie.enrich.pipeline import apply_step
from nellie.enrich.settings import Step
from nellie.rdf.tables import TRIPLES
from tests.projects import triples
from tests.support import PREFIXES

A, B, C, X = (f"http://{name}.example/" for name in "abcx")
NOWHERE = Surroundings(pl.Series(dtype=pl.String), {}, None, None, None)


def table(turtle):
    rows = [tuple(map(str, quad.triple)) for quad in parse(PREFIXES + turtle, RdfFormat.TURTLE)]
    return pl.DataFrame(rows, TRIPLES, orient="row")


def enriched(turtle, *steps):
    graph = Graph.of(table(turtle))
    for number, step in enumerate(steps, 1):
        graph = apply_step(graph, Step(**step), number, NOWHERE)
    return {" ".join(row) for row in graph.table().rows()}


PLACES = """a:york rdfs:label "York" ; a a:City . a:ny rdfs:label "New York"@en ; skos:altLabel "NYC" ; a a:City .
    a:times rdfs:label "New York Times" ; skos:altLabel "York" . a:City rdfs:subClassOf a:Place ; rdfs:label "City" .
    a:paris1 rdfs:label "Paris" . a:paris2 rdfs:label "Paris" . a:beijing rdfs:label "北京"@zh ."""


@pytest.mark.parametrize(
    ("text", "keys", "found"),
    [
        ("From New York's docks to York.", {}, "ny york"),
        ("The New York Times, of NYC", {}, "times ny"),
        ("The New York Times, of NYC", {"classes": [f"{A}Place"]}, "ny"),
        ("New. York", {}, "york"),
        ("Yorkshire, york, Paris, City and Me Myself", {}, ""),
        ("他住在北京市。", {}, "beijing"),
        ("York", {"properties": [f"{A}other"]}, ""),
    ],
)
def test_entities_are_found_by_their_longest_unambiguous_name(text, keys, found):
    graph = f'{PLACES} a:me rdfs:label "Me Myself" ; a:story "{text}" .'
    added = enriched(graph, {"step": "entities", **keys}) - triples(graph)
    assert added == triples("".join(f"a:me <http://schema.org/mentions> a:{name} . " for name in found.split()))


def test_a_new_authority_moves_entities_and_their_pointers_but_no_vocabulary():
    graph = "a:x a a:T ; a:p a:y, b:z . a:T rdfs:label 'T' . b:x owl:sameAs a:x ."
    assert enriched(graph, {"step": "authority", "old": A, "new": C}) == triples(
        "c:x a a:T ; a:p c:y, b:z . a:T rdfs:label 'T' . b:x owl:sameAs c:x . a:x owl:sameAs c:x . a:y owl:sameAs c:y ."
    )


def test_an_alias_can_become_the_name():
    steps = {"step": "authority", "old": A, "new": B}, {"step": "predicate", "rename": {f"{X}p": f"{X}q"}}
    found = enriched("a:x x:p 1 . b:x owl:sameAs a:x . x:q owl:sameAs x:p .", *steps)
    assert found == triples("b:x x:q 1 . a:x owl:sameAs b:x . x:p owl:sameAs x:q .")


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ({"keep": [f"{B}name"]}, "a:x a:name 'x'@en-gb, 'y'@de, 'z' . b:name owl:sameAs a:name ."),
        ({"keep": [f"{A}name"], "languages": ["EN"]}, "a:x a:name 'x'@en-gb, 'z' . b:name owl:sameAs a:name ."),
        ({"drop": [f"{A}name", f"{A}home"]}, "a:y a a:T . b:y owl:sameAs a:y ."),
        ({"classes": [f"{A}T"]}, "a:y a a:T . b:y owl:sameAs a:y ."),
    ],
)
def test_a_filter_takes_the_pointers_and_blank_nodes_of_what_it_drops(keys, kept):
    graph = """a:x a:name 'x'@en-gb, 'y'@de, 'z' ; a:home [ a:in [ a:zip 1 ] ] . a:y a a:T .
        b:name owl:sameAs a:name . b:y owl:sameAs a:y ."""
    assert enriched(graph, {"step": "filter", **keys}) == triples(kept)


_BASES = st.sampled_from([A, B, C, f"{A}in/"])
_PROPERTIES = st.sampled_from([f"{X}{name}" for name in "pqrs"])
_STEPS = st.one_of(
    st.fixed_dictionaries({"step": st.just("authority"), "old": _BASES, "new": _BASES}),
    st.fixed_dictionaries(
        {"step": st.just("predicate"), "rename": st.dictionaries(_PROPERTIES, _PROPERTIES, min_size=1)}
    ),
    st.fixed_dictionaries({"step": st.just("filter"), "drop": st.lists(_PROPERTIES, min_size=1, max_size=1)}),
)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(st.lists(_STEPS, min_size=1, max_size=4))
def test_pointers_stay_true(steps):
    graph = """a:x x:p a:y . a:y x:q b:z . b:z x:r a:x . c:y x:p 1 .
        b:x owl:sameAs a:x . b:y owl:sameAs a:x . c:z owl:sameAs b:z . x:s owl:sameAs x:p ."""
    rows = [line.split(" ", 2) for line in enriched(graph, *steps)]
    pointers = [(s, o) for s, p, o in rows if "sameAs" in p]
    used = {term for row in rows if "sameAs" not in row[1] for term in row}
    assert len(dict(pointers)) == len(pointers)
    assert all(alias not in used and canonical in used for alias, canonical in pointers)
    if all(step["step"] != "filter" for step in steps):
        assert {f"<{name}>" for name in (f"{A}x", f"{B}x", f"{B}y", f"{C}z", f"{X}s")} <= used | dict(pointers).keys()
