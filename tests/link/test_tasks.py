"""Every shared task through `nellie run`, with the default settings."""

import csv

import pytest

from tests.support import nellie, score, shared

TASKS = [
    "persons1", "persons2", "restaurants", "dblp-acm", "abt-buy", "amazon-google", "dbpedia-linkedmdb", "imdb-tmdb",
    "imdb-dbpedia", "doremus-ht", "spimbench", "settlements", "dbp15k-fr", "dbp15k-zh",
]  # fmt: skip


@pytest.mark.parametrize("task", TASKS)
def test_target(task, tmp_path):
    with shared("data/link/targets.tsv").open(encoding="utf-8") as file:
        targets = {row["task"]: float(row["target"]) for row in csv.DictReader(file, delimiter="\t")}
    folder = shared(f"data/link/{task}")
    nellie("init", tmp_path)
    for dump in sorted(folder.glob("*.nt.gz")):
        nellie("-C", tmp_path, "add", dump.name.split(".")[0], dump)
    nellie("-C", tmp_path, "run")
    nellie("-C", tmp_path, "export", "links", "-o", tmp_path / "links.nt")
    assert score(folder, tmp_path / "links.nt")["f1"] >= targets[task]
