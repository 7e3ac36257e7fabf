"""The published data, through whole runs with the default settings."""

from statistics import mean

import networkx as nx
import polars as pl

from nellie import Project
from tests.projects import exported
from tests.refine.copies import altered_copy, write_triples
from tests.support import score, shared, source_from_dump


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


def test_voting_adds_right_links_between_altered_copies(tmp_path):
    papers = source_from_dump("acm", shared("data/link/dblp-acm/acm.nt.gz")).triples
    titles = papers.filter(pl.col("p").str.contains("title|type"))
    project, original = Project.init(tmp_path), {}
    for number in range(4):
        copy, originals = altered_copy(titles, f"copy{number}", 0.5 if number else 0)
        original |= originals
        project.add(f"copy{number}", write_triples(tmp_path / f"copy{number}.nt", copy))
    project.run()
    voted = project.query(
        """PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
        SELECT ?a ?b FROM <urn:nellie:provenance>
        { ?link <urn:nellie:vocabulary:method> "voting" ; rdf:subject ?a ; rdf:object ?b }"""
    )
    assert voted
    assert mean(original[row["a"].n3()] == original[row["b"].n3()] for row in voted) >= 0.8
