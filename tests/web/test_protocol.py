"""The query protocol, and reading through the Graph Store Protocol."""

import pytest
from pyoxigraph import QueryResultsFormat, RdfFormat, parse, parse_query_results
from rdflib import Graph, Namespace, URIRef

from nellie import Project
from tests.projects import exported, write_source
from tests.servers import eventually, served
from tests.web.towns import PREFIXES, A, B

LABEL = f"{PREFIXES} SELECT ?name {{ a:krakow rdfs:label ?name }}"
GRAPH = f"{PREFIXES} CONSTRUCT WHERE {{ a:krakow rdfs:label ?name }}"
VOID = Namespace("http://rdfs.org/ns/void#")
SOURCES = ["urn:nellie:source:a", "urn:nellie:source:b"]


def test_get_and_both_posts_agree(server):
    direct = {"Content-Type": "application/sparql-query; charset=UTF-8"}
    query = f'{PREFIXES} SELECT ?town {{ ?town rdfs:label "Kraków" }}'
    answers = [
        server.get("/sparql", query=query),
        server.request("POST", "/sparql", data={"query": query}),
        server.request("POST", "/sparql", data=query.encode(), headers=direct),
        server.request("POST", "/sparql", data=iter([query.encode()]), headers=direct),
    ]
    assert [answer.json()["results"]["bindings"][0]["town"]["value"] for answer in answers] == [f"{A}krakow"] * 4


@pytest.mark.parametrize("syntax", [QueryResultsFormat.JSON, QueryResultsFormat.XML, QueryResultsFormat.TSV], ids=str)
def test_table_formats(server, syntax):
    answer = server.get("/sparql", {"Accept": syntax.media_type}, query=LABEL)
    assert answer.headers["Content-Type"] == syntax.media_type
    assert [row["name"].value for row in parse_query_results(answer.content, syntax)] == ["Kraków"]


@pytest.mark.parametrize(
    "syntax", [RdfFormat.TURTLE, RdfFormat.N_TRIPLES, RdfFormat.RDF_XML, RdfFormat.JSON_LD], ids=str
)
def test_graph_formats(server, towns, syntax):
    answer = server.get("/sparql", {"Accept": syntax.media_type}, query=GRAPH)
    assert answer.headers["Content-Type"].startswith(syntax.media_type)
    assert [quad.object.value for quad in parse(answer.content, syntax)] == ["Kraków"]
    whole = list(
        parse(server.get("/store?default", {"Accept": syntax.media_type}).content, syntax, without_named_graphs=True)
    )
    assert len(whole) == len(exported(towns))


@pytest.mark.parametrize(
    ("accept", "chosen"),
    [
        ("*/*", "application/sparql-results+json"),
        ("text/csv;q=0.5, application/sparql-results+xml;q=0.9", "application/sparql-results+xml"),
        ("text/csv, */*", "text/csv"),
        ("text/*, text/csv;q=0", "text/tab-separated-values"),
        ("application/sparql-results+json;q=0, */*;q=0.1", "application/sparql-results+xml"),
        ("TEXT/CSV; charset=utf-8; q=0.2", "text/csv"),
        ("text/turtle", "application/sparql-results+json"),
    ],
)
def test_q_values(server, accept, chosen):
    assert server.get("/sparql", {"Accept": accept}, query=LABEL).headers["Content-Type"].split(";")[0] == chosen


@pytest.mark.parametrize(
    ("path", "headers", "status", "words"),
    [
        ("/sparql?query=ASK{}", {"Accept": "image/png"}, 406, "text/csv"),
        ("/sparql?query=SELECT * {?s ?p}", {}, 400, "not valid SPARQL: error at 1:"),
        ("/sparql?query=", {}, 400, "not valid SPARQL"),
        ("/sparql?query=CLEAR ALL", {}, 400, "update, not a query"),
        ("/sparql?query=ASK{?s ?p '%E9'}", {}, 400, "UTF-8"),
        ("/sparql?query=ASK{}&default-graph-uri=no iri", {}, 400, "not an IRI"),
        ("/sparql?query=ASK{}&aliases=perhaps", {}, 400, "true or false"),
        ("/sparql?query=CONSTRUCT{<a:s> <http://a.example/1> 1}{}&format=rdfxml", {}, 400, "Ask for Turtle"),
        ("/store", {}, 400, "?graph=IRI"),
        ("/store?graph=urn:nothing", {}, 404, "no graph <urn:nothing>"),
    ],
)
def test_a_mistake_gets_one_clear_message(server, path, headers, status, words):
    answer = server.get(path, headers)
    assert (answer.status_code, answer.headers["Content-Type"]) == (status, "text/plain; charset=utf-8")
    assert words in answer.text


def test_parameters_outrank_from_which_outranks_the_fused_graph(server):
    pattern = "{ ?town <http://b.example/country> 'Poland' }"
    assert server.values(f"SELECT * {pattern}") == [f"{A}krakow"]
    assert server.values(f"SELECT * FROM <{SOURCES[1]}> {pattern}") == [f"{B}1"]
    assert server.values(f"PREFIX s: <urn:nellie:source:> SELECT*FROM s:b{pattern}") == [f"{B}1"]
    assert server.values(f"SELECT * FROM <{SOURCES[1]}> {pattern}", **{"default-graph-uri": SOURCES[0]}) == []
    assert server.values(f"SELECT * FROM NAMED <{SOURCES[1]}> {pattern}") == []
    assert server.values(f"SELECT ?g {{ GRAPH ?g {pattern} }}", **{"named-graph-uri": SOURCES}) == SOURCES[1:]
    assert server.values(f"SELECT ?town {{ {pattern} FILTER ('FROM <a:b>' != '') }} # FROM <a:b>") == [f"{A}krakow"]


def test_a_triple_in_two_default_graphs_counts_once(server):
    both = f"FROM <{SOURCES[0]}> FROM <{SOURCES[1]}>"
    count = f"{PREFIXES} SELECT (COUNT(*) AS ?n) %s {{ [] a:shared ?value %s }}"
    assert server.values(count % (both, "")) == ["1"]
    assert server.values(count % ("", ""), **{"default-graph-uri": SOURCES * 2}) == ["1"]
    assert server.values(count % (f"{both} FROM NAMED <{SOURCES[1]}>", "GRAPH ?g { ?s a b:Town }")) == ["2"]
    assert server.values(f"{PREFIXES} SELECT DISTINCT ?value {both} {{ ?s a:shared ?value }}") == ["both"]


def test_a_long_result_streams_compressed_or_not(server):
    query = f"{PREFIXES} SELECT * {{ ?x a:number ?first . ?y a:number ?second }}"
    packed, plain = (server.get("/sparql", {"Accept-Encoding": coding}, query=query) for coding in ("gzip", "gzip;q=0"))
    assert (packed.headers["Content-Encoding"], plain.headers.get("Content-Encoding")) == ("gzip", None)
    assert packed.headers["Transfer-Encoding"] == plain.headers["Transfer-Encoding"] == "chunked"
    assert len(packed.json()["results"]["bindings"]) == len(plain.json()["results"]["bindings"]) == 40_000
    assert server.request("HEAD", "/sparql", params={"query": query}).status_code == 200


def test_a_new_run_is_served_at_once_under_a_new_etag(copy_of_towns):
    folder = copy_of_towns()
    with served(folder) as server:
        held = {"If-None-Match": server.get("/sparql", query=LABEL).headers["ETag"]}
        assert server.get("/sparql", held, query=LABEL).status_code == 304
        assert server.get("/sparql", {**held, "Accept": "text/csv"}, query=LABEL).status_code == 200
        assert "ETag" not in server.get("/sparql", query="SELECT (rand() AS ?r) {}").headers
        assert "Krakau" not in server.get("/search", q="Vistula").text
        write_source(folder, "a", (folder / "a.ttl").read_text("utf-8").replace("Kraków", "Krakau"))
        Project.open(folder).run()
        assert "Krakau" in server.get("/sparql", held, query=LABEL).text
        eventually(lambda: "Krakau" in server.get("/reconcile/suggest/entity", prefix="krakau").text)


def test_cors_with_preflight(server):
    asked = {"Origin": "http://editor.example", "Access-Control-Request-Method": "POST"}
    allowed = server.request("OPTIONS", "/sparql", headers=asked).headers
    assert allowed["Access-Control-Allow-Origin"] == "*"
    assert "POST" in allowed["Access-Control-Allow-Methods"]
    assert "Authorization" in allowed["Access-Control-Allow-Headers"]
    assert server.get("/sparql", asked, query="wrong").headers["Access-Control-Allow-Origin"] == "*"
    assert "Access-Control-Allow-Origin" not in server.get("/review", asked).headers


def test_void_describes_the_data_set(server, towns):
    void, fused = Graph().parse(f"{server.url}/.well-known/void"), URIRef("urn:nellie:fused")
    assert void.value(fused, VOID.triples).value == len(exported(towns))
    assert str(void.value(fused, VOID.sparqlEndpoint)) == f"{server.url}/sparql"
    assert URIRef(SOURCES[0]) in set(void.objects(None, VOID.subjectsTarget))
    assert URIRef(f"{B}Town") in set(void.objects(None, VOID["class"]))


def test_the_graph_store_reads_any_graph(server, towns):
    for graph, what in {"urn:nellie:source:b": "source:b", "urn:nellie:links": "links"}.items():
        served_graph = parse(server.get("/store", graph=graph).content, RdfFormat.TURTLE)
        assert {str(quad.triple) for quad in served_graph} == exported(towns, what)


def test_an_entity_address_gives_rdf_by_negotiation(server):
    graph = Graph().parse(f"{server.url}/entity?iri={B}1")
    assert (URIRef(f"{A}krakow"), URIRef(f"{A}river"), URIRef(f"{A}vistula")) in graph
    assert list(graph.objects(URIRef(f"{B}1"))) == [URIRef(f"{A}krakow")]
    assert len(Graph().parse(f"{server.url}/entity?iri={A}list")) == 400
    assert server.get("/entity", {"Accept": "text/turtle"}, iri=f"{A}unknown").status_code == 404
