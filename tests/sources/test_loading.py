"""Loading as part of a run."""

import json
import shutil

import pytest
from pyoxigraph import RdfFormat, parse

from nellie import Project
from nellie.errors import SourceError
from tests.projects import exported
from tests.sources.servers import Answer, in_turn, serving
from tests.sources.staging import ntriples, numbered
from tests.support import nellie, shared

pytestmark = pytest.mark.slow


def project_with(folder, **sources):
    project = Project.init(folder)
    for name, content in sources.items():
        (folder / name).write_text(content)
        project.add(name, folder / name)
    return project


def test_the_dirty_files(tmp_path):
    dirty = shared("data/dirty")
    expected = json.loads((dirty / "expected.json").read_text())
    project = project_with(tmp_path, **{name: ntriples(numbered(2)) for name in expected if "error" in expected[name]})
    with (tmp_path / "nellie.toml").open("a") as config:
        config.write("\n[refine]\nidentity = 'off'\n")
    project.run()
    for name, wanted in expected.items():
        shutil.copyfile(dirty / name, tmp_path / name)
        if "error" not in wanted:
            project.add(name, tmp_path / name)
    report = json.loads(nellie("-C", tmp_path, "run", "--json", expect=1).stdout)
    sources = {source["name"]: source for source in report["sources"]}
    for name, wanted in expected.items():
        found = exported(tmp_path, f"source:{name}")
        if "error" in wanted:
            assert (found, sources[name]["outcome"]) == (numbered(2), "failed")
        elif "triples" in wanted:
            assert len(found) == sources[name]["triples"] == wanted["triples"]
        (tmp_path / name).touch()
    assert "truncated" in sources["cut-short.nt.gz"]["error"]
    assert "line 3" in sources["stray-token.ttl"]["error"]
    assert "HTML page, not RDF" in sources["error-page.ttl"]["error"]
    assert sources["space-in-iri.nt"]["repairs"] == sources["escaped-quote-in-iri.nt"]["repairs"] == {"IRI": 1}
    values = {quad.object.value for quad in parse(ntriples(exported(tmp_path)), RdfFormat.N_TRIPLES)}
    assert {"007", "008", "Besançon", "Nîmes", "65.05", "161.85", "colour", "古", "1999-13-45"} <= values
    assert not json.loads(nellie("-C", tmp_path, "run", "--json", expect=1).stdout)["changed"]


@pytest.mark.parametrize(("left", "finding"), [(0, "is empty"), (4, "has 4 triples")])
def test_a_shrunken_source_waits_for_confirmation(tmp_path, left, finding):
    project = project_with(tmp_path, a=ntriples(numbered(10)), b="<a:s> <a:p> 1 .")
    project.run()
    (tmp_path / "a").write_text(ntriples(numbered(left)) * 3)
    (tmp_path / "b").write_text('<a:s> <a:p> "new" .')
    for full in (False, True):
        with pytest.raises(SourceError, match=f"held back: it {finding}.*--confirm a"):
            project.run(full=full)
    assert exported(tmp_path) == numbered(10) | {'<a:s> <a:p> "new"'}
    nellie("-C", tmp_path, "run", "--confirm", "a")
    assert exported(tmp_path, "source:a") == numbered(left)
    assert not project.run().changed


def test_half_is_not_held_back(tmp_path):
    project = project_with(tmp_path, a=ntriples(numbered(10)))
    project.run()
    (tmp_path / "a").write_text(ntriples(numbered(5)))
    assert project.run().sources[0].removed == 5


def test_a_url_that_fails_keeps_its_version_and_no_secret_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2")
    project = Project.init(tmp_path)
    with serving(in_turn(Answer(ntriples(numbered(3))), Answer("bad token hunter2", 401))) as (url, _):
        project.add("a", f"{url}/a.nt", token_env="TOKEN")
        project.run()
        failed = nellie("-C", tmp_path, "run", expect=1)
        refused = nellie("-C", tmp_path, "add", "b", url.replace("//", "//ann:hunter2@"), expect=1)
    assert "401" in failed.stderr
    assert "hunter2" not in failed.stderr + failed.stdout + refused.stderr
    assert exported(tmp_path) == numbered(3)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()]
