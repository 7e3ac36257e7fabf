"""Any IRI of an entity, class or property finds the fused description."""

import json

import pytest

from nellie import Project
from tests.support import nellie
from tests.web.towns import PREFIXES, A, B

SOURCE_B = "<urn:nellie:source:b>"


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT ?x { b:1 rdfs:label ?x }", ["Kraków"]),
        (f"SELECT ?x {{ <{B}1> rdfs:label ?x }}", ["Kraków"]),
        (f"BASE <{B}> SELECT ?x {{ <1> rdfs:label ?x }}", ["Kraków"]),
        ("SELECT ?x { ?x a b:Town ; a:code [] }", [f"{A}krakow"]),
        ("SELECT ?x { ?x b:inhabitants 804237. }", [f"{A}krakow"]),
        ("SELECT ?x { ?x a b:Town. ?x a:code [] }", [f"{A}krakow"]),
        ("SELECT ?x { 804237 (^b:inhabitants/rdfs:label) ?x }", ["Kraków"]),
        ("SELECT ?x { VALUES ?town { b:1 } ?town rdfs:label ?x }", ["Kraków"]),
        ("SELECT ?x { ?town rdfs:label ?x FILTER (?town IN (b:1)) }", ["Kraków"]),
        ("SELECT ?x { ?s a:code ?x FILTER EXISTS { ?s a b:Town } }", ["KRK"]),
        ("SELECT ?x FROM <urn:nellie:fused> { b:1 rdfs:label ?x }", ["Kraków"]),
        ("SELECT ?x { GRAPH <urn:nellie:fused> { b:1 rdfs:label ?x } }", ["Kraków"]),
        ("SELECT ?x { ?s b:inhabitants ?x FILTER(?x<800000&&?s=b:1&&?x>2) }", ["779115"]),
        # Elsewhere an IRI means itself.
        ("SELECT ?x { b:1 owl:sameAs ?x }", [f"{A}krakow"]),
        ("SELECT ?x { VALUES ?s { b:1 } ?s owl:sameAs ?x }", [f"{A}krakow"]),
        (f"SELECT ?x FROM {SOURCE_B} {{ b:1 b:inhabitants ?x }}", ["779115"]),
        (f"SELECT * {{ b:1 a:code ?x GRAPH {SOURCE_B} {{ b:1 b:country ?y }} }}", ["KRK", "Poland"]),
        (f"SELECT ?x {{ VALUES ?s {{ b:1 }} GRAPH {SOURCE_B} {{ ?s b:country ?x }} }}", ["Poland"]),
        ("SELECT ?g { GRAPH ?g { b:1 b:country [] } }", [SOURCE_B[1:-1]]),
        (f"SELECT ('<{B}1> b:1' AS ?x) {{}}", [f"<{B}1> b:1"]),
    ],
)
def test_endpoint_and_api_agree(server, towns, query, expected):
    assert server.values(PREFIXES + query) == expected
    assert sorted(str(term) for row in Project.open(towns).query(PREFIXES + query) for term in row.values()) == expected


def test_describe_follows_an_alias_and_a_template_keeps_it(server):
    assert "Kraków" in server.get("/sparql", query=f"DESCRIBE <{B}1>").text
    query = f"{PREFIXES} CONSTRUCT {{ b:1 b:inhabitants ?n }} {{ b:1 b:inhabitants ?n FILTER (?n > 800000) }}"
    assert server.get("/sparql", query=query, format="nt").text.startswith(f'<{B}1> <{B}inhabitants> "804237"')


def test_it_can_be_turned_off(server, towns):
    query = f"{PREFIXES} SELECT ?x {{ b:1 ?p ?x }}"
    assert server.values(query, aliases="false") == [f"{A}krakow"]
    rows = json.loads(nellie("-C", towns, "query", query, "--no-aliases", "--format", "json").stdout)
    assert len(rows["results"]["bindings"]) == 1


def test_a_syntax_error_points_into_the_text_as_written(server):
    with_aliases, without = (
        server.get("/sparql", query=f"ASK {{ <{B}1> ?p }}", aliases=on) for on in ("true", "false")
    )
    assert (with_aliases.status_code, with_aliases.text) == (400, without.text)
