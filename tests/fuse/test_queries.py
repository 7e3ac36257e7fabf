"""Stated links and annotations answer as in their source, under any IRI and in any spelling of a query."""

import io
import re

import pytest

from nellie import NellieError
from nellie.operations.read.query import answering, write_as
from nellie.store.queries import query_text
from nellie.workspace.paths import Workspace
from tests.projects import make_project
from tests.support import PREFIXES

DECLARED = re.sub(r"@prefix (\S+ \S+) \.", r"PREFIX \1", PREFIXES)
SOURCES = {
    "a": """a:1 x:name 'Perth' ; x:size 3 ; owl:sameAs c:1 ; skos:exactMatch c:one ; x:at [ x:street 'High' ] .
        a:2 x:name 'Ely' ; x:near a:1 ; owl:sameAs c:wrong . a:Town owl:equivalentClass c:Town .
        c:lone owl:sameAs c:other . c:other owl:sameAs c:lone .""",
    "b": """b:1 x:river 'Tay' ; owl:sameAs a:1 ; x:near b:2 {| x:since 2001 |} ; x:at [ x:street 'High' ] .
        b:2 x:name 'Ely' . b:note x:quotes <<( b:2 x:says <<( b:1 x:size "3" )>> )>> .
        [] x:name 'Diss' ; x:near b:1 .""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stated")


@pytest.fixture(scope="module")
def project(folder):
    project = make_project(folder, **SOURCES)
    project.accept("http://a.example/2", "http://b.example/2")
    project.reject("http://a.example/2", "http://c.example/wrong")
    project.run()
    return project


def short(term):
    return re.sub(r"http://(\w)\.example/", r"\1:", str(term))


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("?s owl:sameAs c:1 ; x:name ?x", "Perth"),
        ("?x owl:sameAs c:1", "a:1"),
        ("c:1 ^owl:sameAs ?x", "a:1"),
        ("?s owl:sameAs a:1 ; x:river ?x", "Tay"),
        ("?s x:name 'Perth' ; owl:sameAs ?x", "a:1 c:1"),
        ("?s x:name 'Ely' ; owl:sameAs ?x", ""),
        ("?x skos:exactMatch c:one", "a:1"),
        ("b:1 skos:exactMatch ?x", "c:one"),
        ("?x owl:sameAs c:one", ""),
        ("?x owl:equivalentClass c:Town", "a:Town"),
        ("VALUES ?id { c:1 c:none } ?s owl:sameAs ?id ; x:name ?x", "Perth"),
        ("?s owl:sameAs ?id ; x:name ?x FILTER (c:1 = ?id)", "Perth"),
        ("?s owl:sameAs ?id ; x:name ?x FILTER (?s != a:2 && ?id IN (c:none, c:1))", "Perth"),
        # No source states this link, so the IRI stands for its entity.
        ("?x owl:sameAs b:2", "b:2"),
        ("?x owl:sameAs? c:other", "c:lone c:other"),
        # A stated link leads on to what is said of its object.
        ("?s x:name 'Perth' ; owl:sameAs ?o . ?o x:river ?x FILTER (?o = c:1)", "Tay"),
        ("?s x:name 'Perth' ; owl:sameAs ?o . OPTIONAL { ?x x:near ?o ; x:name 'Ely' } FILTER (?o = c:1)", "a:2"),
        ("?s x:name 'Perth' ; owl:sameAs/x:river ?x", "Tay Tay"),
        ("?o x:river ?x OPTIONAL { ?s x:name 'Ely' ; owl:sameAs ?o }", "Tay"),
        # An alias gives its pointer, however it gets there.
        ("b:1 owl:sameAs ?x", "a:1"),
        ("b:2 (owl:sameAs) ?x", "a:2"),
        ("VALUES ?s { b:2 } ?s owl:sameAs ?x", "a:2"),
        ("VALUES (?n ?s) { ('n'@en b:2) (-1.5 b:1) } $s owl:sameAs ?x", "a:1 a:2"),
        ("?s owl:sameAs ?x } VALUES ?s { b:2", "a:2"),
        ("BIND (b:2 AS ?s) ?s owl:sameAs ?x", "a:2"),
        ("?s owl:sameAs ?x FILTER sameTerm(?s, b:2)", "a:2"),
        ("b:2 x:name 'Ely' ; owl:sameAs ?x ; x:near b:1", "a:2"),
        ("VALUES ?s { b:2 } ?s owl:sameAs ?x ; x:name 'Ely'", "a:2"),
        ("VALUES ?s { b:1 } ?s x:name ?x GRAPH <urn:nellie:source:b> { ?s x:river [] }", "Perth"),
        ("?s x:size ?x FILTER(?x<9&&?s=b:1&&?x>2)", "3"),
        ("?s x:size ?x FILTER xsd:boolean((?x)<9&&?s=b:1&&?x>2)", "3"),
        ("{ SELECT ?s (1<2&&?s=b:1&&2>1 AS ?x) { ?s x:size 3 } }", "true"),
        ("?s x:size ?x FILTER(?x<9&&EXISTS{?s<http://x.example/near><http://b.example/2>})", "3"),
        ("VALUES (?x ?s) { (1<http://b.example/1>) } ?s x:size 3", "1"),
        ("?s x:near ?o {| x:since ?x |}", "2001"),
        ("<< b:1 x:near b:2 >> x:since ?x", "2001"),
        ("b:note x:quotes <<( ?s x:says <<( ?x x:size ?n )>> )>>", "a:1"),
    ],
)
def test_answers(project, where, expected):
    rows = project.query(f"{DECLARED} SELECT ?x {{ {where} }}")
    assert " ".join(sorted(short(row["x"]) for row in rows)) == expected


def test_a_stated_link_is_not_taken_for_a_pointer(project):
    pointers = {short(row["alias"]): short(row["canonical"]) for row in project.query(query_text("aliases"))}
    pointers.pop("c:one", None)
    assert pointers == {"b:1": "a:1", "c:1": "a:1", "b:2": "a:2", "c:Town": "a:Town", "c:other": "c:lone"}
    for name in ("lone", "other"):
        assert project.explain(f"http://c.example/{name}").entities[0].canonical == "http://c.example/lone"


def test_the_shipped_trace_agrees_with_explain(project):
    (record,) = project.query(f"{DECLARED} SELECT ?s {{ ?s x:name 'Diss' }}")
    for iri in ("http://a.example/1", str(record["s"])):
        rows = project.query(query_text("trace").replace("WHERE {", f"WHERE {{ VALUES ?entity {{ <{iri}> }}"))
        traced = {(row["value"].n3(), row["source"][-1]) for row in rows if "sameAs" not in row["property"]}
        values = project.explain(iri).entities[0].values
        assert traced == {(value.value, source) for value in values for source in value.sources}


def test_json_ld_is_refused_before_any_of_it_is_written(project, folder):
    output = io.BytesIO()
    refused = pytest.raises(NellieError, match="JSON-LD cannot hold")
    with refused, answering(Workspace.open(folder), "CONSTRUCT WHERE { ?s ?p ?o }") as result:
        write_as(result, output, "jsonld")
    assert not output.getvalue()
    (value,) = project.explain("http://b.example/note").entities[0].values
    assert (value.kept, value.sources) == (True, ["b"])
