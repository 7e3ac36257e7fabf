"""Hierarchies, through a project."""

import pytest

from tests.projects import exported, make_project, triples

UNDER = "rdfs:subClassOf"


def run(folder, settings="", **sources):
    project = make_project(folder, settings, **sources)
    project.run()
    return project


@pytest.mark.parametrize("relation", [UNDER, "rdfs:subPropertyOf", "skos:broader"])
def test_the_edge_that_fewest_sources_state_goes(tmp_path, relation):
    shared = f"x:A {relation} x:B . x:B {relation} x:C ."
    run(tmp_path, a=f"{shared} x:C {relation} x:A .", b=shared)
    assert exported(tmp_path, "removed") == triples(f"x:C {relation} x:A .")
    assert exported(tmp_path) == triples(shared)
    assert exported(tmp_path, "source:a") == triples(f"{shared} x:C {relation} x:A .")


def test_an_inverse_confirms_an_edge_and_can_close_a_cycle(tmp_path):
    run(tmp_path, a="x:A skos:broader x:B . x:B skos:narrower x:A . x:A skos:narrower x:B .")
    assert exported(tmp_path, "removed") == triples("x:A skos:narrower x:B .")


@pytest.mark.parametrize(("general", "special"), [("x:A", "x:B"), ("x:B", "x:A")])
def test_in_a_tie_the_term_with_more_children_stays_on_top(tmp_path, general, special):
    run(tmp_path, a=f"x:A {UNDER} x:B . x:B {UNDER} x:A . x:C {UNDER} {general} . x:D {UNDER} {general} .")
    assert exported(tmp_path, "removed") == triples(f"{general} {UNDER} {special} .")


def test_a_declared_equivalence_is_no_error(tmp_path):
    run(tmp_path, a=f"x:A {UNDER} x:B . x:B {UNDER} x:A . x:A owl:equivalentClass x:B .")
    assert not exported(tmp_path, "removed")


def test_listed_relations_are_covered_unless_symmetric(tmp_path):
    listed = 'hierarchies = ["http://x.example/in", "http://x.example/near"]'
    both_ways = "x:A x:in x:B; x:near x:B; x:knows x:B . x:B x:in x:A; x:near x:A; x:knows x:A ."
    run(tmp_path, listed, a=f"{both_ways} x:near a owl:SymmetricProperty .", b="x:A x:in x:B .")
    assert exported(tmp_path, "removed") == triples("x:B x:in x:A .")


def test_loops_that_fusion_creates_are_covered(tmp_path):
    a = "a:A skos:broader a:B . a:B skos:narrower a:A . a:C skos:broader b:C . a:C owl:sameAs b:C ."
    run(tmp_path, a=a, b="b:B skos:broader b:A . b:A owl:sameAs a:A . b:B owl:sameAs a:B .")
    assert exported(tmp_path, "removed") == triples("a:B skos:broader a:A . a:C skos:broader a:C .")


def test_a_removal_is_explained_and_can_be_overruled(tmp_path):
    project = run(tmp_path, a=f"x:A {UNDER} x:B . x:B {UNDER} x:A .", b=f"x:A {UNDER} x:B .")
    (removal,) = project.explain("http://x.example/B").entities[0].removals
    assert "<http://x.example/B> under <http://x.example/A> under <http://x.example/B>" in removal.reason
    project.accept("http://x.example/B", "http://x.example/A")
    project.run()
    assert exported(tmp_path) == triples(f"x:B {UNDER} x:A .")


def test_cycles_can_be_left_alone(tmp_path):
    run(tmp_path, "cycles = false", a=f"x:A {UNDER} x:B . x:B {UNDER} x:A .")
    assert len(exported(tmp_path)) == 2
