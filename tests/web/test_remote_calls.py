"""SERVICE and LOAD reach nothing that is not allowed. Every address here is the test's own server on loopback."""

import random
from contextlib import suppress
from string import ascii_lowercase

import pytest
from pyoxigraph import Store

from nellie import NellieError, Project
from nellie.store.sparql.remote_calls import vet_update, vetted_query
from tests.servers import served

# Pieces are joined, never cut, so no combination spells another host.
GAPS = ["", "", " ", " ", "\n", "\t", "#x\n", "# '\r", ' #"""\n']
BEFORE = [
    "",
    "BIND(1 AS ?n)",
    "OPTIONAL{?s ?p 1}",
    "?s ?p 1",
    "?s ?p true",
    "?s ?p 1.5e3",
    "?s ?p 'a'@en.",
    "?s ?p :a\\#b.",
    "?s ?p :a\\'b.",
    "?s ?p <x:#>",
    "?s ?p <x:'>.",
    "?s ?p '''a''b'''",
    '?s ?p "\\\\"',
    "?s ?p [];",
    "FILTER(1<2)",
    "FILTER(''<'>')",
    "FILTER(1<2#>'\n)",
    "FILTER(1<2||'>'='')",
    "?service ?p 'SERVICE'.",
]
SERVICE = ["SERVICE", "service", "SeRvIcE", "\\u0053ERVICE", "\u017fERVICE"]


def _spellings(url, count):
    choose = random.Random(8).choice
    prologue = f"BASE <{url}/> PREFIX : <{url}/> PREFIX e: <{url}/>"
    for _ in range(count):
        target = choose([f"<{url}/sparql>", "<sparql>", "<>", ":", ":sparql", "e:sparql"])
        pieces = [choose(BEFORE), choose(SERVICE), choose(["", "", "SILENT", "silent"]), target, "{", "?a ?b ?far", "}"]
        call = "".join(piece + choose(GAPS) for piece in pieces) + choose(["", "#>\n", "#'\n"])
        yield prologue, choose(["%s", "{%s}", "{} UNION {%s}", "{SELECT*{%s}}", "FILTER EXISTS{%s}"]) % call


def _calls(other_site, action):
    before = other_site.visits
    with suppress(SyntaxError, OSError, RuntimeError, NellieError):
        action()
    return other_site.visits > before


def test_no_spelling_that_oxigraph_accepts_gets_through(other_site):
    store, effective = Store(), 0
    store.update("INSERT DATA { <x:s> <x:p> 1, true, 1.5e3, 'a'@en, <x:#>, <x:'>, 'SERVICE' }")
    for prologue, pattern in _spellings(other_site.url, 1200):
        query, update = f"{prologue} SELECT * {{{pattern}}}", f"{prologue} DELETE {{}} WHERE {{{pattern}}}"
        effective += _calls(other_site, lambda text=query: list(store.query(text)))
        for hosts in ([], ["127.0.0.1:1"]):
            assert not _calls(other_site, lambda text=query, h=hosts: list(store.query(vetted_query(text, None, h))))
        assert not _calls(other_site, lambda text=update: (vet_update(text, None), store.update(text)))
    assert effective > 300, "too few of the spellings were real calls for this to show anything"


@pytest.mark.parametrize("letters", ["z", "zqxj"])
def test_a_prefix_spelt_like_the_misspelling_hides_nothing(other_site, letters):
    store = Store()
    store.update("INSERT DATA { <x:s> <x:p> true }")
    decoys = " ".join(f"PREFIX trues{first}{second}vice: <x:>" for first in letters for second in ascii_lowercase)
    query = f"PREFIX : <{other_site.url}/> {decoys} SELECT * {{ ?s ?p trueservice:sparql {{}} }}"
    assert _calls(other_site, lambda: list(store.query(query)))
    assert not _calls(other_site, lambda: list(store.query(vetted_query(query, None, []))))


@pytest.mark.parametrize("load", ["LOAD <%s>", "load<%s>", "LOADSILENT<%s>", "CLEAR ALL;lOaD#\n<%s>INTO GRAPH<x:g>"])
def test_load_is_refused(other_site, load):
    text = load % other_site.url
    assert _calls(other_site, lambda: Store().update(text))
    with pytest.raises(NellieError, match="refused"):
        vet_update(text, None)
    assert other_site.visits == 1


@pytest.mark.parametrize(
    "pattern",
    [
        "?s ?p 'SERVICE <x:y> {}'",
        "?s <x:SERVICE> ?service, ?Service",
        "service:a service:service _:service",
        "GRAPH service:graph { ?s ?p 'x'@service }",
        "# SERVICE <x:y> {}\n",
        "BIND (1 AS ?service) BIND (2 AS ?szavice) BIND (3 AS ?SERVICE)",
    ],
)
def test_the_word_is_legal_elsewhere(server, pattern):
    assert server.get("/sparql", query=f"PREFIX service: <x:service/> ASK {{ {pattern} }}").status_code == 200


def test_service_is_refused_unless_its_host_is_allowed(server, towns, copy_of_towns, other_site):
    query = f"PREFIX far: <{other_site.url}/> SELECT ?far {{ SERVICE SILENT far:sparql {{ ?s ?p ?far }} }}"
    refused = server.get("/sparql", query=query)
    assert (refused.status_code, "service_hosts" in refused.text) == (403, True)
    with pytest.raises(NellieError, match="SERVICE is refused"):
        Project.open(towns).query(query)
    assert other_site.visits == 0

    host = other_site.url.removeprefix("http://")
    folder = copy_of_towns(f'service_hosts = ["{host}"]')
    assert str(Project.open(folder).query(query)[0]["far"]) == "away"
    with served(folder) as allowing:
        assert allowing.values(query) == ["away"]
        ours = server.url.removeprefix("http://")
        allowed = f"BIND (<{server.url}/sparql> AS ?where) SERVICE <{other_site.url}> {{}}"
        for target in (f"<{server.url}/sparql>", f"<http://{host}@{ours}/sparql>", "?where"):
            assert allowing.get("/sparql", query=f"ASK {{ {allowed} SERVICE {target} {{}} }}").status_code == 403
    assert other_site.visits == 2
