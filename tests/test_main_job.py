"""From an empty folder to a served graph, as a new user goes."""

import json
import subprocess
import sys

import pytest
from SPARQLWrapper import JSON, SPARQLWrapper

from tests.servers import served
from tests.support import ROOT, nellie, score, shared

pytestmark = pytest.mark.slow


def test_two_dumps_become_one_served_graph(tmp_path):
    task = shared("data/link/persons1")
    nellie("init", "p", cwd=tmp_path)
    nellie("-C", "p", "add", "a", task / "person11.nt.gz", cwd=tmp_path)
    nellie("-C", "p", "add", "b", task / "person12.nt.gz", cwd=tmp_path)
    assert "Published version 1" in nellie("-C", "p", "run", cwd=tmp_path).stdout
    nellie("-C", "p", "export", "links", "-o", "links.nt", cwd=tmp_path)
    assert score(task, tmp_path / "links.nt")["f1"] >= 0.99

    with served(tmp_path / "p") as server:
        client = SPARQLWrapper(f"{server.url}/sparql", returnFormat=JSON)
        client.setQuery("SELECT ?person WHERE { ?person a ?class FILTER STRENDS(STR(?class), 'Person') }")
        people = [row["person"]["value"] for row in client.queryAndConvert()["results"]["bindings"]]
    assert len(people) == len(set(people)) == 500


def test_the_demo_separates_namesakes_and_drops_the_wrong_link(tmp_path):
    shown = nellie("demo", cwd=tmp_path).stdout
    rows = [[cell.strip() for cell in line.split("  ") if cell] for line in shown.splitlines()]
    assert ["Harvard University", "Cambridge", "United States", "Charles"] in rows
    assert ["University of Cambridge", "Cambridge", "United Kingdom", "Cam"] in rows
    assert sum(len(row) == 4 and "University" in row[0] for row in rows) == 13
    assert "dropped by prefer-source" in shown
    assert "nellie -C nellie-demo serve" in shown
    assert nellie("-C", "nellie-demo", "export", "removed", cwd=tmp_path).stdout.count("\n") == 1
    assert "Nothing changed" in nellie("demo", cwd=tmp_path).stdout


def test_a_run_says_why_two_sources_yield_no_links(tmp_path):
    nellie("init", cwd=tmp_path)
    for name, text in (("a", "apple"), ("b", "zinc")):
        (tmp_path / f"{name}.nt").write_text(f'<http://{name}.example/1> <http://{name}.example/name> "{text}" .\n')
        nellie("add", name, f"{name}.nt", cwd=tmp_path)
    (pair,) = json.loads(nellie("run", "--json", cwd=tmp_path).stdout)["pairs"]
    assert pair["links"] == 0
    assert len(pair["note"].split()) > 3
    assert pair["note"] in nellie("status", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["-C", "elsewhere", "run"], 1, "nellie init"),
        (["init"], 1, "a project already"),
        (["run"], 1, "nellie add"),
        (["add", "a", "absent.nt"], 1, "absent.nt"),
        (["add", "a"], 2, "LOCATION"),
        (["remove", "a"], 1, "no source 'a'"),
        (["export", "fused"], 1, "nellie run"),
        (["frobnicate"], 2, "No such command"),
    ],
)
def test_a_mistake_gets_one_message(tmp_path, arguments, code, message):
    nellie("init", cwd=tmp_path)
    done = nellie(*arguments, cwd=tmp_path, expect=code)
    assert message in done.stderr
    assert done.stdout == ""


def test_starting_imports_nothing_heavy():
    probe = """if True:
        import sys
        from nellie.cli.app import main
        try:
            main()
        except SystemExit:
            heavy = {"polars", "numpy", "pydantic", "rdflib", "flask", "networkx"}
            print(*sorted(heavy & set(sys.modules)), end="|")"""
    assert subprocess.check_output([sys.executable, "-c", probe, "--help"], cwd=ROOT, text=True).endswith("\n|")
