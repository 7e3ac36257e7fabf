import pytest

from nellie import NellieError
from tests.projects import exported, make_project, triples
from tests.support import nellie

A, B, C = (f"http://{name}.example/1" for name in "abc")
SOURCES = {"a": "a:1 x:n 1 .", "b": "b:1 x:n 2 ; owl:sameAs a:1 .", "c": "c:1 x:n 3 ; owl:sameAs b:1 ."}


def test_explain_gives_the_chain_and_each_values_source_for_any_iri(tmp_path):
    project = make_project(tmp_path, **SOURCES)
    project.run()
    entity = project.explain(f"<{C}>").entities[0]
    assert entity == project.explain(A).entities[0]
    assert entity.members == {A: ["a"], B: ["b"], C: ["c"]}
    assert [value.sources for value in entity.values] == [["a"], ["b"], ["c"]]
    why = project.explain(A, C)
    assert why.same
    assert [link.evidence[0].text for link in why.links] == ["source b states it", "source c states it"]
    with pytest.raises(NellieError, match="No source mentions"):
        project.explain("http://a.example/typo")
    with pytest.raises(NellieError, match="not an IRI"):
        project.explain("> } DROP ALL")


@pytest.mark.slow
def test_a_rejection_holds_through_chains_until_it_is_undone(tmp_path):
    project = make_project(tmp_path, **SOURCES)
    project.run()
    nellie("-C", tmp_path, "reject", A, C)
    project.run()
    why = project.explain(A, C)
    assert not why.same
    assert "A person rejected" in why.verdict
    assert len(exported(tmp_path, "removed")) == 1
    nellie("-C", tmp_path, "reject", "--undo", C, A)
    project.run()
    assert project.explain(A, C).same


@pytest.mark.slow
def test_an_accepted_pair_is_fused_and_contradictions_are_refused(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .", b="b:1 x:n 2 .", c="c:1 x:n 3 .")
    project.run()
    nellie("-C", tmp_path, "accept", B, A)
    project.accept(B, C)
    with pytest.raises(NellieError, match="contradicts"):
        project.reject(A, C)
    project.run()
    assert exported(tmp_path) == triples("a:1 x:n 1, 2, 3 . b:1 owl:sameAs a:1 . c:1 owl:sameAs a:1 .")


def test_a_damaged_journal_stops_the_run_and_names_the_line(tmp_path):
    project = make_project(tmp_path, **SOURCES)
    project.reject(A, B)
    with (tmp_path / "decisions.jsonl").open("a") as journal:
        journal.write("<<<<<<< HEAD\n")
    with pytest.raises(NellieError, match="line 2"):
        project.run()


def test_rejected_properties_are_not_merged_through_a_third(tmp_path):
    sources = {
        "a": "a:1 a:size 1 .",
        "b": "b:1 b:size 2 . b:size owl:equivalentProperty a:size, c:size .",
        "c": "c:1 c:size 3 .",
    }
    project = make_project(tmp_path, **sources)
    project.run()
    assert triples("c:1 a:size 3 .") < exported(tmp_path)
    project.reject("http://a.example/size", "http://c.example/size")
    project.run()
    assert triples("c:1 c:size 3 .") < exported(tmp_path)
