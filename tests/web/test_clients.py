"""Clients that people really use."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import SPARQLWrapper as wrapper  # noqa: N813
from rdflib import RDFS, Graph, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from tests.support import ROOT, require
from tests.web.towns import PREFIXES, A

LABEL = f"{PREFIXES} SELECT ?name {{ b:1 rdfs:label ?name }}"
GRAPH = f"{PREFIXES} CONSTRUCT WHERE {{ a:krakow rdfs:label ?name }}"
TRIPLE = (URIRef(f"{A}krakow"), RDFS.label, Literal("Kraków"))


def _turtle(content):
    return list(Graph().parse(data=content, format="turtle"))


# It warns when the Content-Type is not the one that it asked for.
@pytest.mark.filterwarnings("ignore:Sending Accept header", "ignore::DeprecationWarning")
@pytest.mark.filterwarnings("error:Format requested was", "error:unknown response content type")
@pytest.mark.parametrize(
    ("query", "syntax", "read", "expected"),
    [
        (LABEL, wrapper.JSON, lambda result: result["results"]["bindings"][0]["name"]["value"], "Kraków"),
        (LABEL, wrapper.XML, lambda result: result.getElementsByTagName("literal")[0].firstChild.data, "Kraków"),
        (LABEL, wrapper.CSV, bytes.decode, "name\r\nKraków\r\n"),
        (LABEL, wrapper.TSV, bytes.decode, '?name\n"Kraków"\n'),
        ("ASK {}", wrapper.JSON, lambda result: result["boolean"], True),
        *((GRAPH, syntax, _turtle, [TRIPLE]) for syntax in (wrapper.TURTLE, wrapper.N3)),
        *((GRAPH, syntax, list, [TRIPLE]) for syntax in (wrapper.XML, wrapper.RDF, wrapper.RDFXML, wrapper.JSONLD)),
    ],
)
def test_sparqlwrapper_in_every_return_format(server, query, syntax, read, expected):
    for method, body, only_accept in (
        ("GET", "urlencoded", False),
        ("POST", "urlencoded", True),
        ("POST", "postdirectly", False),
    ):
        client = wrapper.SPARQLWrapper(f"{server.url}/sparql", returnFormat=syntax)
        client.setMethod(method)
        client.setRequestMethod(body)
        # It has no media type for RDF, and asks for it by parameter alone.
        client.setOnlyConneg(only_accept and syntax != wrapper.RDF)
        client.setQuery(query)
        assert read(client.queryAndConvert()) == expected


@pytest.mark.parametrize(("syntax", "method"), [("xml", "GET"), ("json", "POST"), ("xml", "POST_FORM")])
def test_rdflib(server, syntax, method):
    graph = Graph(SPARQLStore(f"{server.url}/sparql", returnFormat=syntax, method=method))
    assert list(graph.triples((TRIPLE[0], RDFS.label, None))) == [TRIPLE]
    assert TRIPLE in graph
    built = graph.query(f"{PREFIXES} CONSTRUCT {{ ?item a:has [ a:number ?n ] }} {{ ?item a:number ?n }}").graph
    assert len(built) == len(set(built.subjects())) == 400


def test_rdflibs_name_for_the_default_graph(server):
    graph = Graph(SPARQLStore(f"{server.url}/sparql"), DATASET_DEFAULT_GRAPH_ID)
    assert [row.name for row in graph.query(LABEL)] == [TRIPLE[2]]
    assert graph.query("ASK { GRAPH <urn:nellie:source:b> { ?s ?p ?o } }").askAnswer


def test_xml_stays_readable_with_control_characters(server):
    graph = Graph(SPARQLStore(f"{server.url}/sparql"))
    assert str(graph.value(URIRef(f"{A}trap"), URIRef(f"{A}note"))) == "bell\ufffd and\r\nreturn"
    whole = server.get("/store?default", {"Accept": "application/rdf+xml"})
    assert len(set(Graph().parse(data=whole.content, format="xml").objects(None, URIRef(f"{A}item")))) == 200


def test_comunica(server):
    program = ROOT / "tests" / "web" / "node_modules" / ".bin" / "comunica-sparql"
    require(program.exists(), "Comunica: npm install --prefix tests/web")
    # Not told that this is an endpoint, it finds out from the service description.
    query = f"{PREFIXES} SELECT ?name {{ b:1 a:river/rdfs:label ?name }}"
    answer = subprocess.run([program, f"{server.url}/sparql", query], capture_output=True, check=True)
    assert json.loads(answer.stdout) == [{"name": '"Vistula"'}]


def test_a_service_call_from_oxigraph(server, tmp_path):
    program = shutil.which("oxigraph", path=Path(sys.executable).parent) or shutil.which("oxigraph")
    require(program, "the oxigraph program")
    subprocess.run([program, "update", "--location", tmp_path, "--update", "CLEAR ALL"], check=True)
    query = f"{PREFIXES} SELECT ?name {{ SERVICE <{server.url}/sparql> {{ b:1 rdfs:label ?name }} }}"
    command = [program, "query", "--location", tmp_path, "--query", query, "--results-format", "csv"]
    assert subprocess.run(command, capture_output=True, check=True).stdout.decode().split() == ["name", "Kraków"]
