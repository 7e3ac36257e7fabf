"""The reconciliation service, asked as OpenRefine asks."""

import json

import pytest

from nellie.operations.browse.reconcile import extend
from nellie.store.newest import Newest
from nellie.workspace.paths import Workspace
from tests.projects import make_project
from tests.web.towns import A, B


def candidates(server, **query):
    answer = server.request("POST", "/reconcile", data={"queries": json.dumps({"q0": query})})
    assert answer.status_code == 200, answer.text
    return answer.json()["q0"]["result"]


@pytest.mark.parametrize(
    ("query", "best", "match"),
    [
        ({"query": "KRAKOW"}, "krakow", True),
        ({"query": "Krakov"}, "krakow", False),
        ({"query": "Sklodowska, Maria"}, "marie", True),
        ({"query": "Maria Skoldowska"}, "marie", True),
        ({"query": "MariaSklodowska"}, "marie", True),
        ({"query": "Unlabelled Lighthouse"}, "opaque", True),
        ({"query": "the river Vistula"}, "vistula", False),
        ({"query": f"{B}1"}, "krakow", True),
        ({"query": "Cambridge"}, "cambridge-gb", False),
        ({"query": "Cambridge", "properties": [{"pid": f"{A}country", "v": "United States"}]}, "cambridge-us", True),
        ({"query": "Cambridge", "type": f"{A}River"}, "cam", False),
        ({"query": "Krakow", "type": f"{B}Town"}, "krakow", True),
        ({"query": "Vistula", "type": [f"{A}Place", f"{A}River"], "type_strict": "all"}, "vistula", True),
        ({"properties": [{"pid": f"{B}inhabitants", "v": 779115}]}, "krakow", True),
        ({"query": "Cracovie", "properties": [{"pid": f"{A}river", "v": [{"id": f"{A}vistula"}]}]}, "krakow", False),
    ],
)
def test_the_best_candidate(server, query, best, match):
    first, *others = candidates(server, **query)
    assert (first["id"], first["match"]) == (A + best, match)
    assert all(other["score"] <= first["score"] and not other["match"] for other in others)


@pytest.mark.parametrize(
    "query",
    [{"query": "zzzzqq"}, {"query": ""}, {"query": '" OR * NEAR( key:'}, {"query": "Krakow", "type": f"{A}Person"}],
)
def test_no_candidate(server, query):
    assert candidates(server, **query) == []


@pytest.mark.parametrize("queries", ["{", "[]", '{"q": {"limit": "many"}}', '{"q": {"query": "a", "type": "no iri"}}'])
def test_a_malformed_batch(server, queries):
    assert server.get("/reconcile", queries=queries).status_code == 400


def test_everything_that_the_manifest_promises(server):
    manifest = server.get("/reconcile").json()
    assert (manifest["versions"], {"name", "identifierSpace", "schemaSpace"} <= manifest.keys()) == (["0.2"], True)
    assert {"id": f"{A}City", "name": "City"} in manifest["defaultTypes"]

    def follow(service, **parameters):
        return server.get(
            service["service_url"].removeprefix(server.url) + service["service_path"], **parameters
        ).json()

    for kind, (prefix, found) in {
        "entity": ("vist", "vistula"),
        "type": ("riv", "River"),
        "property": ("popul", "population"),
    }.items():
        assert follow(manifest["suggest"][kind], prefix=prefix)["result"][0]["id"] == A + found
    proposed = follow(manifest["extend"]["propose_properties"], type=f"{A}City")["properties"]
    assert {"id": f"{A}population", "name": "population"} in proposed
    for page in ("view", "preview"):
        assert "Kraków" in server.get(manifest[page]["url"].removeprefix(server.url).replace("{{id}}", f"{B}1")).text


def test_data_extension(server):
    asked = {"ids": [f"{B}1", "unknown"], "properties": [{"id": f"{B}inhabitants"}, {"id": f"{A}river"}]}
    assert server.request("POST", "/reconcile", data={"extend": json.dumps(asked)}).json()["rows"] == {
        f"{B}1": {
            f"{B}inhabitants": [{"int": 779115}, {"int": 804237}],
            f"{A}river": [{"id": f"{A}vistula", "name": "Vistula"}],
        },
        "unknown": {f"{B}inhabitants": [], f"{A}river": []},
    }


def test_a_big_integer_is_sent_in_a_form_that_openrefine_reads_whole(tmp_path):
    make_project(tmp_path, a="a:1 x:n -2147483648, 2147483648, 8100000000, 9007199254740993 .").run()
    rows = extend(Newest(Workspace(tmp_path)), [f"{A}1"], ["http://x.example/n"])["rows"]
    assert rows[f"{A}1"]["http://x.example/n"] == [
        {"int": -2147483648},
        {"float": 2147483648},
        {"float": 8100000000},
        {"str": "9007199254740993"},
    ]
