"""Linking as a user meets it: settings, `evaluate`, and runs after a change."""

import gzip
import json

import pytest

from nellie.operations.read.explain import weigh_pair
from nellie.store.versions import Version
from nellie.workspace.paths import Workspace
from tests.link.test_small_sources import TOWNS_A, TOWNS_B
from tests.projects import configure, exported, make_project
from tests.support import nellie, shared

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("towns")
    make_project(folder, find_links=True, a=TOWNS_A, b=TOWNS_B).run()
    return folder


def test_evaluate_counts_and_shows_the_errors(towns, tmp_path):
    gold = tmp_path / "gold.tsv"
    gold.write_text("".join(f"http://a.example/{a}\thttp://b.example/{b}\n" for a, b in ["22", "33", "47"]))
    result = json.loads(nellie("-C", towns, "evaluate", gold, "--json").stdout)
    assert (result["precision"], result["recall"], result["unjudged"]) == (0.6667, 0.6667, 1)
    assert result["wrong"] == [["http://a.example/4", "http://b.example/4"]]
    assert result["missed"] == [["http://a.example/4", "http://b.example/7"]]
    shown = nellie("-C", towns, "evaluate", gold).stdout
    assert "F1 0.667" in shown
    assert "http://b.example/7" in shown.partition("Missed:")[2]


def test_evaluate_refuses_gold_that_is_missing_or_about_other_things(towns, tmp_path):
    assert "cannot be read" in nellie("-C", towns, "evaluate", tmp_path / "gold.nt", expect=1).stderr
    (tmp_path / "gold.nt").write_text("<urn:x:1> <http://www.w3.org/2002/07/owl#sameAs> <urn:x:2> .\n")
    assert "no link between" in nellie("-C", towns, "evaluate", tmp_path / "gold.nt", expect=1).stderr


def test_any_pair_can_be_weighed_in_either_order(towns):
    workspace, ends = Workspace(towns), ["<http://a.example/1>", "<http://b.example/0>"]
    with Version.newest(workspace) as version:
        link = weigh_pair(workspace, version, *ends)
        assert link == weigh_pair(workspace, version, *ends[::-1])
        assert weigh_pair(workspace, version, ends[0], "<http://a.example/2>").confidence < 0.1
    assert link.confidence < 0.1
    assert any("km apart" in reason.text and reason.weight < 0 for reason in link.evidence)


def test_settings(tmp_path):
    project = make_project(
        tmp_path, find_links=True, a='a:1 a:name "Jo Ash" .', b='b:1 b:name "Jo Ash" . b:2 b:name "Jo Ash" .'
    )
    for settings, count in [("", 0), ("one_to_one = false", 2), ("one_to_one = false\nmin_confidence = 1", 0)]:
        configure(tmp_path, ["a", "b"], f"[link]\n{settings}\n[refine]\nidentity = 'off'", find_links=True)
        project.run()
        assert len(exported(tmp_path, "links")) == count


def test_a_run_after_a_small_change_compares_little(tmp_path):
    lines = gzip.decompress(shared("data/link/abt-buy/abt.nt.gz").read_bytes()).splitlines(keepends=True)
    nellie("init", tmp_path)
    (tmp_path / "abt.nt").write_bytes(b"".join(sorted(lines)[40:]))
    nellie("-C", tmp_path, "add", "abt", tmp_path / "abt.nt")
    nellie("-C", tmp_path, "add", "buy", shared("data/link/abt-buy/buy.nt.gz"))
    first = json.loads(nellie("-C", tmp_path, "run", "--json").stdout)["pairs"][0]
    (tmp_path / "abt.nt").write_bytes(b"".join(lines))
    second = json.loads(nellie("-C", tmp_path, "run", "--json").stdout)["pairs"][0]
    assert second["links"] > first["links"]
    assert second["comparisons"] < first["comparisons"] / 10
    full = json.loads(nellie("-C", tmp_path, "run", "--full", "--json").stdout)["pairs"][0]
    assert full["comparisons"] > first["comparisons"] / 2
