"""`nellie query` and `Project.query`."""

import pytest
from rdflib import Literal, URIRef

from nellie import NellieError, Project
from tests.support import nellie
from tests.web.towns import PREFIXES, A


def test_the_table_is_safe_for_a_terminal(towns):
    shown = nellie("-C", towns, "query", f"{PREFIXES} SELECT * {{ a:trap a:note ?text ; a ?class }}")
    assert [line.split() for line in shown.stdout.splitlines()] == [
        ["text", "class"],
        ["bell\\x07", "and\\x0d\\nreturn", f"{A}Oddity"],
    ]
    assert shown.stderr == "1 row\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_query_file_as_windows_saves_it(towns, tmp_path, encoding):
    (tmp_path / "q.rq").write_text(f'{PREFIXES}\r\nSELECT ?s {{ ?s ?p "Kraków" }}', encoding)
    assert nellie("-C", towns, "query", "-f", tmp_path / "q.rq", "--format", "csv").stdout == f"s\n{A}krakow\n"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["SELECT {"], 1, "not valid SPARQL"),
        (["ASK {}", "--format", "turtle"], 1, "Choose one of table, json"),
        (["-f", "missing.rq"], 1, "missing.rq cannot be read"),
        ([], 2, "either"),
    ],
)
def test_mistakes(towns, arguments, code, words):
    assert words in nellie("-C", towns, "query", *arguments, expect=code).stderr


def test_it_loads_no_heavy_library(towns):
    imports = nellie("-C", towns, "query", "ASK {}", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "pyoxigraph" in loaded
    assert not loaded & {"polars", "numpy", "rdflib", "flask", "networkx"}


def test_the_api_gives_rdflib_terms(towns):
    project = Project.open(towns)
    [row] = project.query(f"{PREFIXES} SELECT ?z ?unbound ?a {{ ?z a:population ?a FILTER (?a > 800000) }}")
    assert list(row.items()) == [("z", URIRef(f"{A}krakow")), ("a", Literal(804237))]
    assert project.query("ASK { ?s ?p 'nothing' }") is False
    assert (URIRef(f"{A}vistula"), None, Literal("Vistula")) in project.query(f"DESCRIBE <{A}vistula>")


@pytest.mark.parametrize(
    "query", ["ASK " + "{" * 5000 + "}" * 5000, "ASK { FILTER (" + "1+" * 30_000 + "1) }"], ids=["deep", "long"]
)
def test_a_query_that_would_overflow_the_stack_is_refused(towns, query):
    with pytest.raises(NellieError, match="the limit is"):
        Project.open(towns).query(query)
