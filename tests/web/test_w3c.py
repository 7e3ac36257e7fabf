"""The W3C's protocol, dataset, service description and Graph Store tests, read from their manifests."""

import fcntl
import io
import tarfile
from pathlib import Path
from urllib.parse import quote

import pytest
from pyoxigraph import NamedNode, RdfFormat, Store
from rdflib import RDF, RDFS, BNode, Graph, Namespace, URIRef
from rdflib.compare import isomorphic
from rdflib.plugins.sparql.results.rdfresults import RDFResult
from rdflib.query import Result

from nellie import Project
from tests.servers import served
from tests.support import shared
from tests.web.towns import WRITER

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
HT = Namespace("http://www.w3.org/2011/http#")
CNT = Namespace("http://www.w3.org/2011/content#")
SD = Namespace("http://www.w3.org/ns/sparql-service-description#")

# Left out of the Graph Store tests, with all of manifest-direct.ttl, since a graph is named only by ?graph=.
EXCLUDED = {
    "put_get_default": "the default graph is the fused one, which no client writes",
    "post_get_new_graph": "a client cannot make a graph; a source is declared in nellie.toml",
    "put_get_uri_pct_encoded_twice": "it writes to a graph with % in its name, which no source has",
}
# Only pushed sources can be written, so the graphs that the tests write to are renamed to theirs.
UPDATED = {
    **{f"http://kasei.us/2009/09/sparql/data/data{number}.rdf": f"d{number}" for number in (1, 2, 3)},
    **{
        f"http://example.org/protocol-{name}-test/": "out"
        for name in (
            "update-dataset",
            "update-dataset-graphs",
            "update-dataset-named-graphs",
            "update-dataset-full",
            "base",
        )
    },
}
STORED = {f"http://www.example/gsp/person/{number}.ttl": f"d{number}" for number in (1, 2, 4)}
STATUSES = {"OK": "200", "Created": "201", "NoContent": "204", "NotFound": "404"}
FORMATS = {"boolean": "application/sparql-results+", "tabular": "application/sparql-results+", "RDF": "text/turtle"}


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("w3c")
    with tarfile.open(shared("data/w3c/rdf-tests.tar.gz")) as archive:
        archive.extractall(folder, [member for member in archive if "sparql/" in member.name], filter="data")
    return folder / "sparql"


@pytest.fixture(scope="module")
def folder(suite, tmp_path_factory):
    """A project on a store that already holds the tests' graphs under their own names."""
    folder = tmp_path_factory.mktemp("project")
    store = Store(folder / "given")
    for path in (suite / "sparql10" / "dataset").glob("data-*.ttl"):
        store.load(path=path, to_graph=NamedNode(f"http://w3c.example/{path.name}"))
    manifest = Graph().parse(suite / "sparql11" / "protocol" / "manifest.ttl")
    for data in manifest.objects(None, UT.graphData):
        name = NamedNode(manifest.value(data, RDFS.label))
        store.load(path=_path(manifest.value(data, UT.graph)), format=RdfFormat.N_TRIPLES, to_graph=name)
    del store
    project = Project.init(folder, store=folder / "given")
    for name in sorted({*UPDATED.values(), *STORED.values()}):
        project.add(name, pushed=True)
    project.run()
    return folder


@pytest.fixture(scope="module")
def endpoint(folder):
    with (folder / ".nellie" / "scheduler-lock").open("a") as lock:
        # The tests start each run themselves.
        fcntl.flock(lock, fcntl.LOCK_EX)
        with served(folder, {"NELLIE_WRITE_TOKEN": "write-secret"}) as server:
            yield server


def _path(address):
    return address.removeprefix("file://")


def _entries(path):
    manifest = Graph().parse(path)
    entries = manifest.items(next(manifest.objects(None, MF.entries)))
    return manifest, {entry.rpartition("#")[2]: entry for entry in entries}


def _renamed(text, graphs):
    for iri, name in graphs.items():
        for spelling in (iri, quote(iri, safe=""), iri.replace("1.ttl", "%31.ttl")):
            text = text.replace(spelling, f"urn:nellie:source:{name}")
    return text


def _headers(manifest, message):
    fields = manifest.items(manifest.value(message, HT.headers))
    return {str(manifest.value(one, HT.fieldName)): str(manifest.value(one, HT.fieldValue)) for one in fields}


def _exchanges(endpoint, manifest, entry, graphs):
    """Sends each request of a test and checks its response, pausing after each."""
    for request in manifest.items(manifest.value(manifest.value(entry, MF.action), HT.requests)):
        path = _renamed(str(manifest.value(request, HT.absolutePath)), graphs).replace("/gsp", "/store", 1)
        body, expected = manifest.value(request, HT.body), manifest.value(request, HT.resp)
        text = _renamed(str(manifest.value(body, CNT.chars) or ""), graphs) if body else ""
        data = text.encode(str(manifest.value(body, CNT.characterEncoding) or "utf-8")) if body else None
        headers = {**WRITER, **_headers(manifest, request)}
        answer = endpoint.request(str(manifest.value(request, HT.methodName)), path, data=data, headers=headers)

        names = [status.rpartition("#")[2] for status in manifest.objects(expected, MF.expectedStatus)]
        codes = tuple(STATUSES.get(name) or name.removeprefix("StatusCode")[0] for name in names)
        assert str(answer.status_code).startswith(codes), (entry, answer.text)
        if kind := manifest.value(expected, MF.expectedFormat):
            assert answer.headers["Content-Type"].startswith(FORMATS[str(kind)]), entry
        if (truth := manifest.value(expected, MF.expectedBoolean)) is not None:
            assert answer.json()["boolean"] is truth.value, entry
        assert all(answer.headers[name] == value for name, value in _headers(manifest, expected).items()), entry
        if content := manifest.value(expected, HT.body):
            wanted = Graph().parse(data=str(manifest.value(content, CNT.chars)), format="turtle")
            assert isomorphic(Graph().parse(data=answer.text, format="turtle"), wanted), entry
        yield answer


def test_protocol(suite, folder, endpoint):
    manifest, entries = _entries(suite / "sparql11" / "protocol" / "manifest.ttl")
    assert len(entries) == 34
    for name, entry in entries.items():
        for answer in _exchanges(endpoint, manifest, entry, UPDATED if name.startswith("update") else {}):
            if answer.status_code == 204:
                Project.open(folder).run()


def test_graph_store_protocol(suite, endpoint):
    manifest, entries = _entries(suite / "sparql11" / "graph-store-protocol" / "manifest-indirect.ttl")
    assert len(entries.keys() - EXCLUDED.keys()) == 6
    for entry in (entry for name, entry in entries.items() if name not in EXCLUDED):
        for source in STORED.values():
            endpoint.request("DELETE", f"/store?graph=urn:nellie:source:{source}", headers=WRITER)
        assert list(_exchanges(endpoint, manifest, entry, STORED))


def test_datasets(suite, endpoint):
    manifest, entries = _entries(suite / "sparql10" / "dataset" / "manifest.ttl")
    assert len(entries) == 12
    for name, entry in entries.items():
        query = Path(_path(manifest.value(manifest.value(entry, MF.action), QT.query))).read_text("utf-8")
        answer = endpoint.get("/sparql", query=f"BASE <http://w3c.example/> {query}")
        found = Result.parse(io.BytesIO(answer.content), format="json").bindings
        results = Graph().parse(
            data=Path(_path(manifest.value(entry, MF.result))).read_bytes(), publicID="http://w3c.example/"
        )
        assert isomorphic(_as_graph(found), _as_graph(RDFResult(results).bindings)), name


def _as_graph(rows):
    graph = Graph()
    for row in rows:
        node = BNode()
        for variable, value in row.items():
            graph.add((node, URIRef(f"variable:{variable}"), value))
    return graph


def test_service_description(suite, endpoint):
    """The manifest only names these three, so they are spelled out here."""
    _, entries = _entries(suite / "sparql11" / "service-description" / "manifest.ttl")
    assert entries.keys() == {"returns-rdf", "has-endpoint-triple", "conforms-to-schema"}
    description = Graph().parse(f"{endpoint.url}/sparql")
    service = description.value(None, SD.endpoint, URIRef(f"{endpoint.url}/sparql"))
    assert (service, RDF.type, SD.Service) in description
    assert set(description.objects(service, SD.supportedLanguage)) == {SD.SPARQL11Query, SD.SPARQL11Update}
    dataset = description.value(service, SD.defaultDataset, any=False)
    assert (description.value(dataset, SD.defaultGraph, any=False), RDF.type, SD.Graph) in description
    names = [description.value(graph, SD.name, any=False) for graph in description.objects(dataset, SD.namedGraph)]
    assert URIRef("urn:nellie:provenance") in names
    assert all(isinstance(name, URIRef) for name in names)
