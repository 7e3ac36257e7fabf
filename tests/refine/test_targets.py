"""The published data, through whole runs with the default settings."""

from statistics import mean

import networkx as nx
import polars as pl
import pytest

from nellie import Project
from tests.projects import exported
from tests.refine.copies import altered_copy, complementary_copies, write_triples
from tests.support import score, shared, source_from_dump

pytestmark = pytest.mark.slow


def run(folder, dump):
    project = Project.init(folder)
    project.add("published", dump)
    project.run()
    return project


def test_mean_omega_on_real_identity_components(tmp_path):
    omegas = []
    for task in sorted(shared("data/identity").iterdir()):
        run(tmp_path / task.name, task / "links.nt.gz").export("links", tmp_path / "links.nt")
        omegas.append(score(task, tmp_path / "links.nt")["omega"])
    assert len(omegas) == 14
    assert mean(omegas) >= 0.66


def test_few_edges_go_from_the_real_subclass_cycles(tmp_path):
    run(tmp_path, shared("data/cycles/subclassof.nt.gz"))
    assert 0 < len(exported(tmp_path, "removed")) <= 320
    edges = [triple.split()[::2] for triple in exported(tmp_path) if "#subClassOf>" in triple]
    assert len(edges) > 3500
    assert nx.is_directed_acyclic_graph(nx.DiGraph(edges))


def voted_links(folder, copies):
    """Whether each link that voting added is right."""
    project, original = Project.init(folder), {}
    for number, (copy, originals) in enumerate(copies):
        original |= originals
        project.add(f"copy{number}", write_triples(folder / f"copy{number}.nt", copy))
    project.run()
    voted = project.query(
        """PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
        SELECT ?a ?b FROM <urn:nellie:provenance>
        { ?link <urn:nellie:vocabulary:method> "voting" ; rdf:subject ?a ; rdf:object ?b }"""
    )
    return [original[row["a"].n3()] == original[row["b"].n3()] for row in voted]


def test_voting_adds_right_links_between_sources_that_know_different_things(tmp_path):
    right = voted_links(tmp_path, complementary_copies())
    assert len(right) > 300
    assert mean(right) >= 0.99


def test_voting_does_not_count_one_likeness_several_times(tmp_path):
    papers = source_from_dump("acm", shared("data/link/dblp-acm/acm.nt.gz")).triples
    titles = papers.filter(pl.col("p").str.contains("title|type"))
    assert not voted_links(tmp_path, [altered_copy(titles, f"copy{n}", 0.5 if n else 0) for n in range(4)])
