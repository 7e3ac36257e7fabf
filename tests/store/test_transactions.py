import gc
import shutil
import subprocess

import pytest
from pyoxigraph import NamedNode, RdfFormat, Store

from nellie import LockedError, Project, ProjectError, SourceError
from nellie.store.versions import Version
from nellie.workspace.paths import Workspace
from tests.projects import exported, make_project, triples, write_source
from tests.support import PREFIXES, nellie, require

AWKWARD = r"""a:1 x:n "+01"^^xsd:int, 1.50, "1e3"^^xsd:double, "1999-13-45"^^xsd:date, "é\u0001\"\\\n"@en-GB ;
    x:at [ x:street "Mill Lane" ; x:town [ x:name "Ely" ] ] ."""


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file() and path.name != "lock"}


def test_a_run_with_nothing_changed_writes_nothing(tmp_path):
    project = make_project(tmp_path, a=AWKWARD)
    assert project.run().changed
    before = files(tmp_path)
    assert not project.run().changed
    assert files(tmp_path) == before


def test_the_same_triples_are_no_change_whatever_the_cache_holds(tmp_path):
    project = make_project(tmp_path, a=AWKWARD)
    project.run()
    cache = tmp_path / ".nellie" / "cache"
    for spoil in (lambda: None, lambda: [f.write_text("x") for f in cache.iterdir()], lambda: shutil.rmtree(cache)):
        spoil()
        write_source(tmp_path, "a", AWKWARD)
        assert not project.run().changed
    assert not project.run(full=True).changed
    assert project.status().versions == [1]


def test_a_failing_source_leaves_the_last_good_result(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .")
    project.run()
    write_source(tmp_path, "a", "a:1 x:n 2 . a:2 oops")
    with pytest.raises(SourceError, match=r"a\.ttl"):
        project.run()
    assert exported(tmp_path) == triples("a:1 x:n 1 .")
    assert "a.ttl" in project.status().sources[0].last_error


@pytest.mark.slow
def test_during_a_run_queries_see_the_last_version_and_a_second_run_is_told_who_holds_the_lock(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .")
    project.run()
    write_source(tmp_path, "a", "a:1 x:n 2 .")
    seen = []

    def look(activity):
        if activity == "record":
            seen.append(nellie("-C", tmp_path, "query", "SELECT ?n { ?s ?p ?n }", "--format", "csv").stdout.split())
            seen.append(nellie("-C", tmp_path, "run", expect=1).stderr)

    project.run(progress=look)
    assert seen[0] == ["n", "1"]
    assert "locked by nellie run (process" in seen[1]


def test_an_interrupted_run_commits_nothing(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .")
    project.run()
    write_source(tmp_path, "a", "a:1 x:n 2 .")

    def interrupt(activity):
        if activity == "publish":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        project.run(progress=interrupt)
    assert not Store.read_only(str(tmp_path / "store")).query("ASK { GRAPH ?g { ?s <http://x.example/n> 2 } }")
    project.run()
    assert exported(tmp_path) == triples("a:1 x:n 2 .")


@pytest.mark.slow
def test_old_versions_go_unless_they_are_in_use(tmp_path):
    project = make_project(tmp_path, top="keep_versions = 2", a="a:1 x:n 0 .")
    project.run()
    with Version.newest(Workspace(tmp_path)):
        for number in range(1, 4):
            write_source(tmp_path, "a", f"a:1 x:n {number} .")
            project.run()
        assert project.status().versions == [1, 3, 4]
    project.rollback()
    assert project.status().versions == [4, 5]


@pytest.mark.slow
def test_rollback_goes_back_step_by_step_and_keeps_decisions(tmp_path):
    project = make_project(tmp_path, top="keep_versions = 5", a="a:1 x:n 1 . a:2 x:n [ x:m 1 ] .")
    project.run()
    first = exported(tmp_path)
    with pytest.raises(ProjectError, match="no earlier version"):
        project.rollback()
    project.reject("http://a.example/1", "http://a.example/2")
    for number in (2, 3):
        write_source(tmp_path, "a", f"a:1 x:n {number} . a:2 x:n [ x:m {number} ] .")
        project.run()
    last = exported(tmp_path)
    assert [project.rollback().restored, project.rollback().restored] == [2, 1]
    assert exported(tmp_path) == exported(tmp_path, "source:a") == first
    assert project.query("ASK { GRAPH <urn:nellie:decisions> { ?a ?different ?b } }")
    project.run()
    assert exported(tmp_path) == last


@pytest.mark.parametrize("lost", ["store", ".nellie/published", ".nellie"])
def test_either_copy_of_the_store_restores_the_other(tmp_path, lost):
    project = make_project(tmp_path, a="a:1 x:n 1 .")
    project.run()
    shutil.rmtree(tmp_path / lost)
    assert not Project.open(tmp_path).run().changed
    assert exported(tmp_path) == triples("a:1 x:n 1 .")
    assert (tmp_path / "store" / "CURRENT").exists()


def test_a_newer_format_is_refused(tmp_path):
    Project.init(tmp_path)
    (tmp_path / ".nellie" / "format").write_text("99\n")
    assert "Upgrade NELLIE" in nellie("-C", tmp_path, "status", expect=1).stderr


def load(path, turtle, graph=None):
    Store(path).load(PREFIXES + turtle, RdfFormat.TURTLE, to_graph=graph and NamedNode(graph))


@pytest.mark.slow
def test_an_adopted_store_is_worked_on_in_place(tmp_path):
    store = tmp_path / "mine"
    load(store, "a:1 x:n [ x:m 1 ] .", "http://x.example/towns")
    load(store, "x:private x:n 7 .")
    (store / "notes.txt").write_text("mine")
    nellie("init", "p", "--store", "mine", cwd=tmp_path)
    nellie("-C", "p", "add", "towns", "--graph", "http://x.example/towns", cwd=tmp_path)
    project = Project.open(tmp_path / "p")
    assert project.run().triples == 2
    assert not project.run().changed
    load(store, "a:2 x:n 2 .", "http://x.example/towns")
    assert project.run().added == 1
    load(store, "x:later x:n 8 .")
    project.rollback()
    assert (store / "notes.txt").read_text() == "mine"
    require(shutil.which("oxigraph"), "the oxigraph program")
    count = "SELECT (COUNT(*) AS ?n) { { ?s ?p ?o } UNION { GRAPH <urn:nellie:fused> { ?s ?p ?o } } }"
    answer = subprocess.check_output(["oxigraph", "query", "-l", store, "-q", count, "--results-format", "csv"])
    assert answer.split() == [b"n", b"4"]
    with pytest.raises(ProjectError, match="another NELLIE project"):
        Project.init(tmp_path / "q", store=store)


@pytest.mark.slow
def test_a_store_that_another_program_has_open_is_left_alone(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .")
    other = Store(tmp_path / "store")
    with pytest.raises(LockedError, match="Another program"):
        project.run()
    del other
    gc.collect()
    assert project.run().changed
