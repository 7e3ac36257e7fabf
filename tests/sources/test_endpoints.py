import random
import re
from urllib.parse import urlencode
from urllib.request import build_opener, install_opener, urlopen

import pytest
import requests
from pyoxigraph import QueryResultsFormat

from nellie.errors import SourceError
from nellie.sources.intake import Intake
from nellie.sources.live.entities import query_entity
from nellie.sources.remote.client import HttpClient
from nellie.sources.remote.endpoint import Endpoint
from nellie.sources.settings import SourceSettings
from tests.sources.servers import Answer, MockEndpoint, offset, oxigraph, serving, virtuoso
from tests.sources.staging import XSD, ntriples, numbered, read, rows, stage

pytestmark = pytest.mark.slow

JSON = "application/sparql-results+json"
PLAIN = ntriples(numbered(700))
PREFIX = "@prefix x: <http://x.example/> .\n"
TOWNS = "".join(f'x:t{n} a x:Town; x:hall [ x:street "{n} Mill Lane"; x:in [ x:name "é😀" ] ] .\n' for n in range(60))
OTHERS = f'x:r a x:River; x:length "1.23456789012"^^<{XSD}double>; x:name "Cam"@en . [] x:about x:r .\n'
CONSTRUCT = """PREFIX x: <http://x.example/> # the {streets}
CONSTRUCT { ?town x:at [ x:street ?street; x:never ?unbound ] } WHERE { ?town x:hall/x:street ?street }"""
CONSTRUCTED = "".join(f'x:t{n} x:at [ x:street "{n} Mill Lane" ] .\n' for n in range(60))


def harvested(folder, endpoint, path="/sparql", **settings):
    with serving(endpoint) as (url, _):
        return rows(stage(folder, url + path, **settings))


def as_file(folder, turtle):
    return read(folder, "expected.ttl", PREFIX + turtle)


@pytest.mark.parametrize("cap", [64, 100, 700, 10_000])
def test_a_silent_cap(tmp_path, cap):
    assert harvested(tmp_path, MockEndpoint(PLAIN, cap)) == numbered(700)


def test_an_endpoint_is_recognised_at_any_url_and_may_be_unchanged(tmp_path):
    endpoint = MockEndpoint(PLAIN)
    with serving(endpoint) as (url, _):
        staged = stage(tmp_path, f"{url}/towns")
        assert rows(staged) == numbered(700)
        assert stage(tmp_path, f"{url}/towns", staged.validator) is None
        endpoint.load(PLAIN.replace('"7"', '"seven"'))
        assert stage(tmp_path, f"{url}/towns", staged.validator).rows == 700


def test_results_in_xml(tmp_path):
    endpoint = MockEndpoint(PREFIX + OTHERS)
    endpoint.fault = lambda query: Answer(endpoint.store.query(query).serialize(format=QueryResultsFormat.XML))
    assert harvested(tmp_path, endpoint) == as_file(tmp_path, OTHERS)


FAULTS = {
    "busy": lambda *_: Answer(status=429, headers={"Retry-After": "1"}),
    "down": lambda *_: Answer(status=503),
    "page": lambda *_: Answer("<!DOCTYPE html><h1>Maintenance</h1>"),
    "broken": lambda endpoint, query: Answer(endpoint.results(query), cut=40),
    "cut": lambda endpoint, query: Answer(endpoint.results(query)[:-9]),
    "partial": lambda endpoint, query: Answer(
        re.sub(r'"\d+"', '"3"', endpoint.results(query)), headers={"X-SQL-State": "S1TAT"}
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_outlasted(tmp_path, waits, fault):
    endpoint, turns = MockEndpoint(PLAIN, 200), iter(range(999))
    endpoint.fault = lambda query: FAULTS[fault](endpoint, query) if next(turns) % 3 == 0 else None
    assert harvested(tmp_path, endpoint) == numbered(700)
    assert waits


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_fails_and_the_harvest_resumes(tmp_path, waits, fault):
    endpoint = MockEndpoint(PLAIN, 200)
    endpoint.fault = lambda query: FAULTS[fault](endpoint, query) if offset(query) == 400 else None
    with serving(endpoint) as (url, log):
        with pytest.raises(SourceError, match=r"429|503|HTML page|truncated|partial result"):
            stage(tmp_path, f"{url}/sparql")
        endpoint.fault = lambda query: None
        log.clear()
        assert rows(stage(tmp_path, f"{url}/sparql")) == numbered(700)
    assert [offset(asked.query) for asked in log if "OFFSET" in asked.query] == [400, 600]
    assert not (tmp_path / ".work/harvest").exists()


def test_pages_shrink_until_the_server_copes(tmp_path, waits):
    endpoint = MockEndpoint(PLAIN)
    endpoint.fault = lambda query: FAULTS["partial"](endpoint, query) if re.search(r"LIMIT \d{4}", query) else None
    assert harvested(tmp_path, endpoint) == numbered(700)


@pytest.mark.parametrize("habit", ["shuffles", "ignores", "refuses", "stops"])
def test_a_server_on_which_offsets_do_not_work(tmp_path, waits, habit):
    endpoint, chance = MockEndpoint(PLAIN, 200), random.Random(0)

    def fault(query):
        if "ORDER BY" in query or (habit == "refuses" and offset(query)):
            return Answer("Virtuoso 22023 Error SR353: Sorted TOP clause specifies more then 10000 rows", 500)
        if offset(query):
            start = {"shuffles": chance.randrange(500), "ignores": 0, "stops": 9999}[habit]
            return Answer(endpoint.results(re.sub(r"\d+$", str(start), query)))
        return None

    endpoint.fault = fault
    assert harvested(tmp_path, endpoint) == numbered(700)


def test_a_server_that_withholds_rows_fails(tmp_path):
    endpoint, fewer = MockEndpoint(PLAIN, 200), MockEndpoint(ntriples(numbered(650)), 200)
    endpoint.fault = lambda query: None if "COUNT" in query else Answer(fewer.results(query))
    with pytest.raises(SourceError, match="counts 700 rows but sent 650"):
        harvested(tmp_path, endpoint)


def test_a_server_that_changes_meanwhile_fails(tmp_path):
    endpoint = MockEndpoint(PLAIN, 200)
    endpoint.fault = lambda query: (
        endpoint.store.update("INSERT DATA { <a:s> <a:p> 1 }") if offset(query) == 600 else None
    )
    with pytest.raises(SourceError, match="incomplete"):
        harvested(tmp_path, endpoint)


def test_a_server_that_will_not_count(tmp_path, waits):
    endpoint = MockEndpoint(PLAIN, 200, lambda query: Answer("too costly", 500) if "COUNT" in query else None)
    with serving(endpoint) as (url, _):
        staged = stage(tmp_path, f"{url}/sparql")
    assert rows(staged) == numbered(700)
    assert "would not count" in staged.warnings[0]


@pytest.mark.parametrize("relabels", [False, True])
@pytest.mark.parametrize("cap", [50, 10_000])
def test_blank_nodes_stay_whole(tmp_path, relabels, cap):
    endpoint = MockEndpoint(PREFIX + TOWNS + OTHERS, cap, relabels=relabels)
    assert harvested(tmp_path, endpoint) == as_file(tmp_path, TOWNS + OTHERS)
    assert harvested(tmp_path, endpoint, classes=["http://x.example/Town"]) == as_file(tmp_path, TOWNS)


def test_blank_nodes_that_cannot_be_kept_whole_fail(tmp_path):
    shared_node = "".join(f"x:t{n} x:in _:county .\n" for n in range(120))
    with pytest.raises(SourceError, match="cannot be told apart"):
        harvested(tmp_path, MockEndpoint(PREFIX + shared_node + TOWNS, 50, relabels=True))


@pytest.mark.parametrize("cap", [50, 10_000])
def test_node_ids_are_blank_nodes_even_if_they_come_as_iris(tmp_path, cap):
    halls = "".join(f"x:v{n} a x:Village; x:hall _:b{n} . _:b{n} x:seats {n}; x:in [ x:n {n} ] .\n" for n in range(40))
    endpoint = MockEndpoint(PREFIX + re.sub(r"_:(b\d+)", r"<nodeID://\1>", halls) + OTHERS, cap)
    assert harvested(tmp_path, endpoint) == as_file(tmp_path, halls + OTHERS)
    assert harvested(tmp_path, endpoint, classes=["http://x.example/Village"]) == as_file(tmp_path, halls)


TIME_OUTS = [
    Answer("Query timed out", 503),
    Answer(status=503),
    Answer('{ "head": { "vars": [] }, "results": { "bindings": [\n##  Query cancelled due to timeout during execution'),
]


@pytest.mark.parametrize("time_out", TIME_OUTS)
def test_a_time_out_as_fuseki_reports_it_is_survived_by_smaller_pages_and_no_count(tmp_path, waits, time_out):
    endpoint = MockEndpoint(PLAIN, fault=lambda query: time_out if re.search(r"COUNT|LIMIT \d{4}", query) else None)
    assert harvested(tmp_path, endpoint) == numbered(700)


def test_deep_offsets_that_time_out_are_fetched_by_hash(tmp_path, waits):
    endpoint = MockEndpoint(PLAIN, 200, lambda query: TIME_OUTS[0] if offset(query) else None)
    assert harvested(tmp_path, endpoint) == numbered(700)


def test_construct_forms(tmp_path):
    endpoint = MockEndpoint(PREFIX + TOWNS + PLAIN, 25)
    assert harvested(tmp_path, endpoint, query=CONSTRUCT) == as_file(tmp_path, CONSTRUCTED)
    assert harvested(tmp_path, endpoint, query="construct where { ?s <http://x.example/n> ?o }") == numbered(700)
    limited = "CONSTRUCT { ?s <http://x.example/n> ?o } { ?s <http://x.example/n> ?o } ORDER BY STRLEN(?o) LIMIT 100"
    assert harvested(tmp_path, endpoint, query=limited) == numbered(100)
    for query, message in [("SELECT * { ?s ?p ?o }", "must be a CONSTRUCT"), ("CONSTRUCT { ?s y:p 1 } {}", "prefix")]:
        with pytest.raises(SourceError, match=message):
            harvested(tmp_path, endpoint, query=query)


def test_oxigraph(tmp_path):
    with oxigraph(tmp_path, f"{PREFIX}{PLAIN} x:towns {{ {TOWNS} }} x:others {{ {OTHERS} {PLAIN} }}") as url:
        assert rows(stage(tmp_path, url, page_size=100)) == as_file(tmp_path, PLAIN + TOWNS + OTHERS)
        assert rows(stage(tmp_path, url, graphs=["http://x.example/towns"])) == as_file(tmp_path, TOWNS)
        assert rows(stage(tmp_path, url, classes=["http://x.example/Town"])) == as_file(tmp_path, TOWNS)


def proxy_for(url):
    """Like a proxy, it answers with headers of its own."""
    return lambda asked: Answer(requests.post(url, {"query": asked.query}, headers={"Accept": JSON}).content)


def test_virtuoso_with_its_row_cap(tmp_path):
    many = ntriples(numbered(35_000))
    graphs = {"http://x.example/many": many, "http://x.example/towns": PREFIX + TOWNS + OTHERS + PLAIN}
    with virtuoso(tmp_path, graphs) as url:
        expected = as_file(tmp_path, TOWNS + OTHERS) | numbered(35_000)
        assert rows(stage(tmp_path, url, graphs=list(graphs), page_size=25_000)) == expected
        assert rows(stage(tmp_path, url, classes=["http://x.example/Town"], page_size=100)) == as_file(tmp_path, TOWNS)
        assert rows(stage(tmp_path, url, query=CONSTRUCT)) == as_file(tmp_path, CONSTRUCTED)
        for settings in ({}, {"graphs": list(graphs)}, {"classes": ["http://x.example/Town"]}):
            with HttpClient() as client, Intake("a", SourceSettings(location=url, **settings), tmp_path) as intake:
                found = [query_entity(Endpoint(client, url), intake, f"<http://x.example/{e}>") for e in ("t1", "no")]
            assert [triples.height for triples in found] == [5, 0]
        double = f'<http://x.example/r> <http://x.example/length> "1.23456789012"^^<{XSD}double>'
        with serving(proxy_for(url)) as (proxy, _):
            assert double in rows(stage(tmp_path, f"{proxy}/sparql", classes=["http://x.example/River"]))
            with HttpClient() as client, Intake("a", SourceSettings(location=proxy), tmp_path) as intake:
                river = query_entity(Endpoint(client, f"{proxy}/sparql"), intake, "<http://x.example/r>")
            assert double in map(" ".join, river.rows())


def test_a_redirected_query_keeps_its_text_and_leaves_the_credentials_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "a secret")
    long_query = f"# {'long ' * 400}\n{CONSTRUCT}"
    with serving(MockEndpoint(PREFIX + TOWNS)) as (other, arrived):

        def moved(asked):
            return Answer(status=307, headers={"Location": f"{other}/sparql?{urlencode({'query': asked.query})}"})

        with serving(moved) as (url, sent):
            staged = stage(tmp_path, f"{url}/sparql", query=long_query, token_env="TOKEN")
    assert len(rows(staged)) == 120
    assert {asked.headers["Authorization"] for asked in sent} == {"Bearer a secret"}
    assert arrived and not any("Authorization" in asked.headers for asked in arrived)


def test_a_program_keeps_its_own_urllib_opener():
    opener = build_opener()
    opener.addheaders = [("X-Program", "mine")]
    install_opener(opener)
    try:
        with serving(MockEndpoint(PLAIN)) as (url, log), HttpClient() as client:
            assert Endpoint(client, url).answers()
            urlopen(url).close()
    finally:
        install_opener(None)
    assert [asked.headers.get("X-Program") for asked in log] == [None, "mine"]
