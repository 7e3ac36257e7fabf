import json

import pytest
from polars.testing import assert_frame_equal

from nellie import pipeline
from nellie.errors import ProjectError
from nellie.operations.read.profile import source_profile
from nellie.store import profile, queries
from nellie.workspace.paths import Workspace
from tests.projects import exported, make_project, write_source
from tests.support import nellie

CONTENT_ONLY = "[align]\nmatchers = ['content']\n"
TOWNS = "".join(f"a:{n} a x:Town ; x:name 'Town {n} on the Ouse' ; x:size {n}.50 .\n" for n in range(40))
ODD = """x:Town rdfs:subClassOf x:Place . a:p a x:Place . a:0 x:hall [ x:street "Mill\\nLane \\"1\\" ."@en-GB ] .
         [] x:name 'Ely' ; x:open true, 1e3, "+01"^^<http://www.w3.org/2001/XMLSchema#int> ."""


def force(folder, profiler):
    config = folder / "nellie.toml"
    config.write_text(f"profile = '{profiler}'\n{config.read_text()}")


def profilers(report):
    return [source.profiled for source in report.sources]


@pytest.fixture
def seen(monkeypatch):
    """The sources as the stages get them."""
    sources, profile_sources = [], pipeline.profile_sources
    monkeypatch.setattr(pipeline, "profile_sources", lambda run: sources.extend(got := profile_sources(run)) or got)
    return sources


def test_sparql_and_the_table_give_the_stages_the_same(tmp_path, seen):
    project = make_project(tmp_path, a=TOWNS + ODD)
    assert profilers(project.run()) == ["sparql"]
    fused = exported(tmp_path)
    force(tmp_path, "table")
    assert profilers(project.run()) == ["table"]
    queried, twin = seen
    assert twin.retrieved is None
    assert_frame_equal(queried.retrieved, twin.literals.collect())
    for part, table in vars(twin.profile).items():
        assert_frame_equal(table, getattr(queried.profile, part))
    assert exported(tmp_path) == fused


def test_a_small_change_reaches_the_retrieved_literals_without_a_new_profile(tmp_path, seen):
    project = make_project(tmp_path, a=TOWNS + ODD)
    project.run()
    write_source(tmp_path, "a", TOWNS.replace("Town 7 ", "Soham ") + ODD + "a:00 x:name 'March' .")
    assert profilers(project.run()) == [""]
    assert seen[1].retrieved.rows() == [row for row in seen[1].triples.rows() if row[2].startswith('"')]


@pytest.mark.slow
def test_graph_and_class_matching_read_what_the_query_retrieves(tmp_path, monkeypatch):
    def matched(name):
        folder = tmp_path / name
        folder.mkdir()
        project = make_project(
            folder, CONTENT_ONLY, find_links=True, a=TOWNS, b=TOWNS.replace("a:", "b:").replace("x:", "b:")
        )
        score = project.run().pairs[0].score
        return score, bool(project.query("ASK { GRAPH ?g { ?mapping <urn:nellie:vocabulary:method> 'content' } }"))

    assert matched("all") == (1, True)
    shipped = queries.query_text
    monkeypatch.setattr(queries, "query_text", lambda name: shipped(name) + " LIMIT 0" * (name == "literals"))
    assert matched("none") == (0, False)


def test_only_large_sources_that_are_not_adopted_fall_back_on_the_table():
    assert profile.choose_profiler("auto", 500_000, adopted=False) == "sparql"
    assert profile.choose_profiler("auto", 500_001, adopted=False) == "table"
    assert profile.choose_profiler("auto", 10**8, adopted=True) == "sparql"
    assert profile.choose_profiler("sparql", 10**8, adopted=False) == "sparql"


@pytest.mark.slow
def test_status_shows_leaf_classes_with_their_coverage(tmp_path):
    def run(*arguments):
        return nellie("-C", tmp_path, *arguments).stdout

    make_project(tmp_path, a=TOWNS + ODD)
    with pytest.raises(ProjectError, match="not loaded yet"):
        source_profile(Workspace(tmp_path), "a")
    assert "Profiled with SPARQL: a" in run("run")
    assert run("status", "a").splitlines()[:7] == [
        "a: 2 leaf classes, profiled with SPARQL",
        "  http://x.example/Town: 40 instances",
        "    100.0%  rdf:type",
        "    100.0%  http://x.example/name",
        "    100.0%  http://x.example/size",
        "      2.5%  http://x.example/hall",
        "  no class: 3 instances",
    ]
    queried = json.loads(run("status", "a", "--json"))
    force(tmp_path, "table")
    assert json.loads(run("status", "a", "--json")) == {**queried, "profiled": "table"}
    with pytest.raises(ProjectError, match=r"no source b in .* The sources are a\."):
        source_profile(Workspace(tmp_path), "b")
