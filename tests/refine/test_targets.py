"""The published data, through whole runs with the default settings."""

from statistics import mean

import networkx as nx

from nellie import Project
from tests.projects import exported
from tests.support import score, shared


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
