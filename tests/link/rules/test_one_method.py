"""`method` under [link], and COLIBRI's loop around it."""

import shutil

import pytest

from nellie import Project
from nellie.errors import ConfigError
from tests.link.rules.test_in_a_project import NO_REFINEMENT, entry, links
from tests.projects import exported, make_project, triples, write_source
from tests.support import ROOT

pytestmark = pytest.mark.slow

LIGHTWEIGHT = NO_REFINEMENT + "[link]\nmethod = 'lightweight'\n"


def test_the_papers_pipeline(tmp_path):
    project = Project.open(shutil.copytree(ROOT / "examples/paper", tmp_path / "paper"))
    report = project.run()
    assert report.pairs[0].specifications[0].startswith("# wombat-simple, pseudo-F-measure")
    assert 'classes = ["Novel", "Paperback"]' in report.pairs[0].specifications[0]
    linked = {"".join(sorted(str(end)[-1] for end in (s, o))) for s, _, o in project.export("links")}
    assert linked == {"1a", "2b", "3c", "4d", "5e", "6f", "7g", "8h"}
    (link,) = project.explain("http://library.example/novel/1").entities[0].links
    assert link.method == "wombat-simple"
    assert project.query("ASK { <http://library.example/novel/1> <http://shop.example/terms#price> 6.99 }")


def test_the_method_links_every_pair_of_sources(tmp_path):
    towns = {name: f"{name}:1 x:name 'Ely' . {name}:2 x:name 'St Ives' ." for name in "abc"}
    report = make_project(tmp_path, LIGHTWEIGHT, find_links=True, **towns).run()
    assert [(pair.links, len(pair.specifications)) for pair in report.pairs] == [(2, 1)] * 3


def test_an_entry_outranks_the_method_for_its_classes(tmp_path):
    a = "a:1 a x:Town ; x:name 'Ely' . a:2 a x:Ship ; x:name 'Hope' ; x:id 1 ."
    b = "b:1 a x:Town ; x:name 'Ely' . b:2 a x:Ship ; x:name 'Hope' ; x:id 2 . b:3 a x:Ship ; x:name 'Joy' ; x:id 1 ."
    ships = entry(classes=["Ship", "Ship"], method="keys", keys=["id"])
    make_project(tmp_path, LIGHTWEIGHT + ships, find_links=True, a=a, b=b).run()
    assert links(tmp_path) == {("1", "1"), ("2", "3")}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("method = 'keys'", "link.method: should be 'automatic', 'wombat-simple'"),
        ("coverage = 0.9", 'method "automatic" does not take coverage'),
        ("method = 'lightweight'\nmin_class_size = 1", 'method "lightweight" does not take min_class_size'),
        ("colibri_iterations = 3", "colibri_iterations needs `method` or"),
    ],
)
def test_settings_that_do_not_fit_are_refused(tmp_path, settings, message):
    with pytest.raises(ConfigError, match=message):
        make_project(tmp_path, f"[link]\n{settings}\n", a="a:1 x:n 1 .").run()


def colibri_project(folder, iterations):
    """b has Cambridge misspelt: a lenient rule links it to a, and a strict one misses it in c."""
    rule = "levenshtein(x.name, y.name)|{}"
    entries = [entry(pair, specification=rule.format(1 if pair == ("b", "c") else 0.5)) for pair in PAIRS]
    towns = {name: f"{name}:1 x:name 'Cambridge' . {name}:2 x:name 'Ely' ." for name in "abc"}
    towns["b"] = towns["b"].replace("Cambridge", "Cambrige")
    settings = f"{NO_REFINEMENT}voting = false\n[link]\ncolibri_iterations = {iterations}\n{''.join(entries)}"
    return make_project(folder, settings, find_links=True, **towns)


PAIRS = [("a", "b"), ("a", "c"), ("b", "c")]


def test_colibri_repairs_a_working_copy_and_links_again(tmp_path):
    assert colibri_project(tmp_path / "once", 1).run().links == 5
    project = colibri_project(tmp_path, 10)
    report = project.run()
    assert report.links == 6
    assert "pseudo-F-measure from 0.889 to 1.000 in 2 iterations" in report.suggestions[0]
    reasons = {
        reason.text for link in project.explain("http://b.example/1").entities[0].links for reason in link.evidence
    }
    assert any('of http://b.example/1 taken from http://c.example/1: "Cambridge"' in text for text in reasons)
    assert triples("b:1 x:name 'Cambrige' .") <= exported(tmp_path, "source:b")
    assert any("Cambrige" in triple for triple in exported(tmp_path))

    write_source(tmp_path, "b", "b:1 x:name 'Oxford' . b:2 x:name 'Ely' .")
    assert project.run().links == 4


def test_colibri_repairs_nothing_across_a_rejected_pair(tmp_path):
    project = colibri_project(tmp_path, 10)
    project.run()
    project.reject("http://a.example/1", "http://b.example/1")
    report = project.run()
    assert report.links == 4
    assert not any("COLIBRI" in line for line in report.suggestions)
