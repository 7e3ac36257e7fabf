import re
import time

import pytest

from nellie.errors import ConfigError
from tests.projects import configure, exported, make_project, triples, write_source
from tests.support import nellie

pytestmark = pytest.mark.slow

A, B = "http://a.example/", "http://b.example/"
LOOPBACK = "allowed_networks = ['127.0.0.1']\n"
PIPELINE = """
[[enrich.steps]]
step = "entities"
property = "http://x.example/about"
[[enrich.steps]]
step = "predicate"
rename = { "http://a.example/text" = "rdfs:comment" }
[[enrich.steps]]
step = "authority"
old = "http://a.example/"
new = "http://c.example/"
[[enrich.steps]]
step = "filter"
drop = ["http://b.example/secret"]
"""
FIRST = "a:tour a:text 'From Bonn to Ulm.' . a:bonn rdfs:label 'Bonn' ."
SECOND = "b:t owl:sameAs a:tour ; b:secret 1 ."
FETCH = "[[enrich.steps]]\nstep = 'dereference'\nproperties = ['rdfs:comment']\n"


def test_a_pipeline_runs_and_is_explained_under_any_iri(tmp_path):
    project = make_project(tmp_path, PIPELINE, a=FIRST, b=SECOND)
    assert not project.run().warnings
    assert exported(tmp_path) == triples(
        """c:tour rdfs:comment 'From Bonn to Ulm.' ; x:about c:bonn . c:bonn rdfs:label 'Bonn' .
        c:tour owl:sameAs c:tour . a:tour owl:sameAs c:tour . b:t owl:sameAs c:tour . a:bonn owl:sameAs c:bonn .
        a:text owl:sameAs rdfs:comment ."""
    )
    lines = nellie("-C", tmp_path, "explain", "http://b.example/t").stdout
    assert f'c.example/bonn  [enrichment step 1 (entities): "Bonn" in {A}text]' in lines
    assert re.search(r'rdfs:comment +"From Bonn to Ulm."  \[from a\]', lines)
    assert "[from b; not in the fused graph]" in lines
    chain = project.explain(f"{B}t", "http://c.example/tour").links
    assert [link.method for link in chain] == ["asserted", "enrichment step 3 (authority)"]


def test_a_link_can_be_rejected_under_its_new_iri(tmp_path):
    project = make_project(tmp_path, PIPELINE, a=FIRST, b=SECOND)
    project.run()
    project.reject("http://c.example/tour", f"{B}t")
    project.run()
    assert not project.explain(f"{B}t", "http://c.example/tour").same


def test_enrichment_follows_changes_to_the_sources_and_to_the_pipeline(tmp_path):
    project = make_project(tmp_path, PIPELINE, a=FIRST, b=SECOND)
    project.run()
    write_source(tmp_path, "a", FIRST.replace("'Bonn'", "'Beuel'"))
    write_source(tmp_path, "b", SECOND + "b:ulm rdfs:label 'Ulm' .")
    report = project.run()
    assert (report.added, report.removed) == (3, 2)
    assert triples("c:tour x:about b:ulm .") <= exported(tmp_path)
    assert 'Bonn\\" in' not in str(exported(tmp_path, "provenance"))
    assert not project.run(full=True).changed
    configure(tmp_path, ["a", "b"])
    project.run()
    assert not project.run(full=True).changed
    assert not any("c.example" in line for line in exported(tmp_path))
    assert not any("Enrichment" in line for line in exported(tmp_path, "provenance"))


def test_a_renamed_canonical_iri_stays_when_its_cluster_grows(tmp_path):
    source = "a:m x:p 1 ; owl:sameAs a:n . a:n x:p 2 ."
    project = make_project(tmp_path, PIPELINE, a=source)
    assert "step 1 (entities) changes nothing" in project.run().warnings[0]
    write_source(tmp_path, "a", source + "a:earlier x:p 3 ; owl:sameAs a:n .")
    project.run()
    assert project.explain(f"{A}earlier").entities[0].canonical == "http://c.example/m"


def test_a_reference_source_is_linked_and_read_but_not_fused(tmp_path):
    towns = ["Aachen", "Bielefeld", "Cottbus", "Dortmund", "Erfurt", "Flensburg", "Greifswald", "Hamburg"]
    ours = "".join(f"a:{town} rdfs:label '{town}' ; a:zip '{n}471{n}' . " for n, town in enumerate(towns[:6]))
    theirs = "".join(f"b:{n} b:name '{town}' ; b:code '{n}471{n}' ; b:size {n}0 . " for n, town in enumerate(towns))
    steps = """[enrich]\nreferences = ["b"]\nsteps = [
        { step = "link", source = "b" },
        { step = "dereference", source = "b", properties = ["http://b.example/size"] },
        { step = "entities", source = "b" },
    ]"""
    ours += "a:Erfurt a:note 'Far from Hamburg' ."
    project = make_project(tmp_path, steps, a=ours, b=theirs)
    project.run()
    added = "".join(f"b:{n} owl:sameAs a:{town} . a:{town} b:size {n * 10} . " for n, town in enumerate(towns[:6]))
    assert exported(tmp_path) == triples(f"{ours} {added} a:Erfurt <http://schema.org/mentions> b:7 .")
    assert project.explain(f"{A}Aachen", f"{B}0").links[0].method == "enrichment step 1 (link)"
    project.reject(f"{A}Aachen", f"{B}0")
    project.accept(f"{A}Aachen", f"{B}6")
    project.run()
    assert {line for line in exported(tmp_path) if "Aachen>" in line} - triples(ours) == triples(
        "b:6 owl:sameAs a:Aachen . a:Aachen b:size 60 ."
    )


def test_dereferencing_adds_what_foreign_iris_say_of_themselves_and_asks_once(tmp_path, web):
    web.documents = {
        "drug": "w:drug rdfs:comment 'Eases pain' ; x:other 1 . w:maker rdfs:comment 'Hearsay' .",
        "maker": "w:maker rdfs:comment 'Makes it', [] .",
        "broken": "w:broken rdfs:comment",
    }
    source = f"{web.prefix} w:own a w:Class ; owl:sameAs w:drug ; x:by w:maker, w:broken, w:gone, w:own ."
    project = make_project(tmp_path, LOOPBACK + FETCH, a=source)
    assert project.run().warnings == ["Of 4 addresses to dereference: 1 failed or gave no readable RDF."]
    comments = {line for line in exported(tmp_path) if "comment" in line}
    assert comments == triples(f"{web.prefix} w:own rdfs:comment 'Eases pain' . w:maker rdfs:comment 'Makes it' .")
    values = project.explain(f"{web.base}own").entities[0].values
    assert f"enrichment step 1 (dereference): fetched from {web.base}drug" in [value.enriched for value in values]
    assert not project.run().changed
    assert sorted(web.asked) == ["broken", "drug", "gone", "maker"]


def test_old_answers_are_renewed_and_outlast_a_failing_server(tmp_path, web, monkeypatch):
    web.documents = {name: f"w:{name} rdfs:comment 'Old' ." for name in "xyz"}
    project = make_project(tmp_path, LOOPBACK + FETCH, a=f"{web.prefix} w:own x:p w:x, w:y, w:z .")
    project.run()
    web.documents = {"x": "w:x rdfs:comment 'New' .", "y": 500}
    later = time.time() + 40 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    project.run()
    comments = {line for line in exported(tmp_path) if "comment" in line}
    assert comments == triples(f"{web.prefix} w:x rdfs:comment 'New' . w:y rdfs:comment 'Old' .")


def test_a_private_address_is_refused_unless_allowed(tmp_path, web):
    report = make_project(tmp_path, FETCH, a=f"{web.prefix} w:own x:p w:x .").run()
    assert "allowed_networks" in report.warnings[0]
    assert web.asked == []


def test_all_mistakes_in_a_pipeline_are_named_at_once(tmp_path):
    steps = """[enrich]\nsteps = [
        { step = "filter", kep = ["rdfs:label"] },
        { step = "authority", old = "http://a.example/" },
        { step = "entities", keep = ["rdfs:label"] },
        { step = "predicate", rename = { "rdfs:seeAlso" = "owl:sameAs" } },
        { step = "sort" },
    ]"""
    project = make_project(tmp_path, steps, a=FIRST)
    with pytest.raises(ConfigError) as raised:
        project.run()
    for part in (
        "[1].kep: unknown key; did you mean keep?",
        "needs new",
        "no key keep",
        "another property",
        "[5].step",
    ):
        assert part in str(raised.value)
    configure(tmp_path, ["a"], "[[enrich.steps]]\nstep = 'link'\nsource = 'a'")
    with pytest.raises(ConfigError, match="list that in references"):
        project.run()
