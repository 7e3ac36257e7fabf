"""What the WHERE of a SPARQL update sees, and what the update may change."""

import random

import pytest
from pyoxigraph import NamedNode, RdfFormat, Store, parse

from nellie import Project, QueryError
from nellie.operations.push import apply_update, upload
from nellie.store.newest import Newest
from nellie.store.sparql.remote_calls import RefusedError
from nellie.store.sparql.updates import Update
from nellie.workspace.paths import Workspace
from tests.projects import triples, write_source
from tests.support import PREFIXES

PROLOGUE = (
    "PREFIX a: <http://a.example/> PREFIX b: <http://b.example/> PREFIX x: <http://x.example/> "
    "PREFIX source: <urn:nellie:source:> "
)
INBOX = "a:ely x:n 1 . a:cam x:n 2 . x:own x:hall [ a a:Hall ; x:n 3 ] ."
FROM_INBOX = "DELETE { GRAPH source:inbox { ?s x:n ?o } } WHERE { GRAPH source:inbox { ?s x:n ?o } %s }"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pushed")
    project = Project.init(folder)
    write_source(folder, "a", "a:ely a a:Town ; owl:sameAs b:ely . a:cam a a:River .")
    project.add("a", folder / "a.ttl")
    for name in ("inbox", "outbox"):
        project.add(name, pushed=True)
    with (folder / "nellie.toml").open("a") as config:
        config.write('[discover]\nexclude = [["a", "inbox"], ["a", "outbox"], ["inbox", "outbox"]]\n')
    newest = Newest(Workspace(folder))
    put(newest, INBOX)
    project.run()
    return newest


@pytest.fixture
def newest(published):
    put(published, INBOX)
    put(published, "", "outbox")
    return published


def put(newest, turtle, name="inbox"):
    upload(newest, name, [("turtle", (PREFIXES + turtle).encode())], "http://x.example/", replace=True)


def update(newest, text, **options):
    apply_update(newest, ["inbox", "outbox"], Update(PROLOGUE + text, **options))


def held(newest, name="inbox"):
    return list(parse(path=newest.workspace.pushed / f"{name}.nt"))


def numbers(newest, name="inbox"):
    return sorted(int(quad.object.value) for quad in held(newest, name) if quad.predicate.value.endswith("/n"))


@pytest.mark.parametrize(
    ("text", "left"),
    [
        (FROM_INBOX % "FILTER (NOT EXISTS { ?s a a:Town })", [1]),
        (FROM_INBOX % "FILTER NOT EXISTS { GRAPH ?g { ?s a a:Town } }", [1]),
        (FROM_INBOX % "MINUS { GRAPH source:a { ?s a a:River } }", [2]),
        (FROM_INBOX % "BIND (EXISTS { ?s a ?class } AS ?known) FILTER (!?known)", [1, 2, 3]),
        (FROM_INBOX % "FILTER NOT EXISTS { ?s a a:Hall }", [3]),
        ("DELETE { GRAPH source:inbox { ?s x:n ?o } } WHERE { b:ely x:n ?o . ?s x:n ?o }", [2, 3]),
        ("WITH source:inbox DELETE { ?s x:n ?o } WHERE { ?s x:n ?o GRAPH source:a { ?s a a:Town } }", [2, 3]),
        ("WITH source:inbox DELETE { ?s x:n 2 } USING source:a WHERE { ?s a a:River }", [1, 3]),
        ("DELETE WHERE { GRAPH ?g { a:cam x:n ?o } }", [1, 3]),
        ("INSERT DATA { GRAPH source:inbox { x:new x:n 04 } } ; " + FROM_INBOX % "FILTER (?o < 4)", [4]),
        ("CLEAR ALL ; INSERT DATA { GRAPH source:inbox { x:s x:n 5 } } ; # {", [5]),
    ],
)
def test_a_where_sees_what_a_query_sees(newest, text, left):
    update(newest, text)
    assert numbers(newest) == left
    assert not (newest.workspace.internal / "update-view").exists()


def test_writes_that_are_not_yet_published_are_seen_and_stay_unpublished(newest):
    put(newest, "a:ely x:n 7 . a:cam x:n 8 .")
    update(newest, FROM_INBOX % "?s a a:River")
    assert numbers(newest) == [7]
    assert not Project(newest.workspace.folder).query("ASK { GRAPH ?g { ?s ?p 7 } }")


def test_whole_graphs_are_copied_and_moved(newest):
    update(
        newest, "MOVE source:inbox TO source:outbox ; COPY source:a TO source:inbox ; ADD SILENT x:no TO source:inbox"
    )
    assert numbers(newest, "outbox") == [1, 2, 3]
    assert {str(quad.triple) for quad in held(newest)} >= triples("a:cam a a:River .")
    with pytest.raises(QueryError, match="no graph <http"):
        update(newest, "COPY x:typo TO source:outbox")
    assert numbers(newest, "outbox") == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "DELETE WHERE { GRAPH ?g { a:ely ?p ?o } }",
        "DELETE WHERE { GRAPH <urn:nellie:fused> { a:cam x:n 2 } }",
        "DELETE { ?s x:n ?o } WHERE { GRAPH source:inbox { ?s x:n ?o } }",
        "WITH source:a INSERT { ?s x:n 1 } WHERE { ?s a a:Town }",
        "MOVE source:a TO source:inbox",
        "CREATE GRAPH x:new",
    ],
)
def test_a_change_to_any_other_graph_is_refused_whole(newest, text):
    with pytest.raises(RefusedError, match="would change"):
        update(newest, f"INSERT DATA {{ GRAPH source:inbox {{ x:new x:n 9 }} }} ; {text}")
    assert numbers(newest) == [1, 2, 3]


def test_random_updates_do_what_oxigraph_does_with_the_whole_store(newest):
    chance, inbox = random.Random(1), NamedNode("urn:nellie:source:inbox")
    conditions = ["", "FILTER NOT EXISTS { GRAPH ?g { ?s a a:Town } }", "OPTIONAL { GRAPH source:a { ?s a ?class } }"]
    templates = ["{ ?s x:n ?o }", "{ ?s x:kind ?class ; x:n 9 }", "{ ?o x:n 1 . ?s x:said <<( ?s x:n ?o )>> }", "{}"]
    for _ in range(10):
        put(newest, start := "a:ely x:n 1 . a:cam x:n 2, 'two'@en .")
        text = " ; ".join(
            f"WITH source:inbox DELETE {chance.choice(templates)} INSERT {chance.choice(templates)} "
            f"WHERE {{ ?s x:n ?o {chance.choice(conditions)} }}"
            for _ in range(chance.randint(1, 3))
        )
        whole = Store()
        whole.extend(quad for quad in newest.version.store if quad.graph_name != inbox)
        whole.load(PREFIXES + start, RdfFormat.TURTLE, to_graph=inbox)
        whole.update(PROLOGUE + text)
        update(newest, text)
        expected = {quad.triple for quad in whole.quads_for_pattern(None, None, None, inbox)}
        assert {quad.triple for quad in held(newest)} == expected, text
