"""Shared tasks through `nellie run`, with the default settings. The benchmark has them all, with their targets."""

import pytest

from benchmarks.link_tasks import task_folder, task_project
from nellie import Project
from tests.support import score, shared

pytestmark = pytest.mark.slow

# Just under the present F1. The large tasks are left to the benchmark.
FLOORS = {
    "persons1": 0.996,
    "persons2": 0.995,
    "restaurants": 0.992,
    "dblp-acm": 0.988,
    "abt-buy": 0.955,
    "amazon-google": 0.69,
    "dbpedia-linkedmdb": 0.982,
    "imdb-tmdb": 0.933,
    "doremus-ht": 0.99,
    "spimbench": 0.908,
    "settlements": 0.994,
    "hospitals": 0.725,
    "pittsburgh": 0.925,
    "books": 0.705,
    "sabine": 0.54,
    "cora": 0.866,
    "cddb": 0.86,
    "affiliations": 0.714,
    "abt-buy@0.1": 0.71,
    "dblp-acm@0.1": 0.97,
    "dbpedia-linkedmdb@0.1": 0.95,
    "doremus-ht@0.1": 0.86,
}


def scored(name, folder, settings=""):
    shared(f"data/link/{name.partition('@')[0]}")
    task = task_folder(name, folder)
    project = Project.open(task_project(task, folder / "project", settings))
    project.run()
    project.export("links", folder / "links.nt")
    return score(task, folder / "links.nt")


@pytest.mark.parametrize("name", FLOORS)
def test_f1_keeps_its_floor(name, tmp_path):
    assert scored(name, tmp_path)["f1"] >= FLOORS[name]


@pytest.mark.parametrize("name", ["abt-buy@0", "dblp-acm@0", "dbpedia-linkedmdb@0"])
def test_hardly_any_link_where_no_match_is_left(name, tmp_path):
    assert scored(name, tmp_path)["found"] <= 2


@pytest.mark.extra("semantic")
def test_a_multilingual_model_links_translated_names(tmp_path):
    settings = '[link]\nmodel = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"'
    assert scored("sabine", tmp_path, settings)["f1"] >= 0.85
