"""Links published CSV files and their converted copies, with no settings: python -m benchmarks.tables [TASK...]"""

import csv
import re
import sys
import tempfile
from itertools import combinations
from pathlib import Path
from urllib.parse import quote

import networkx as nx

from nellie import Project

DATA = Path(__file__).parent.parent.parent / "shared/data"
TASKS = {
    "dblp-acm": ("DBLP-ACM", "DBLP2.csv", "ACM.csv", "DBLP-ACM_perfectMapping.csv"),
    "abt-buy": ("Abt-Buy", "Abt.csv", "Buy.csv", "abt_buy_perfectMapping.csv"),
    "dbpedia-linkedmdb": ("dbpedia-linkedmdb", "source.csv", "target.csv", "reference2.csv"),
}


def f1(files, gold):
    """Over all pairs that the links imply."""
    with tempfile.TemporaryDirectory() as folder:
        project = Project.init(folder)
        for name, file in zip("ab", files, strict=True):
            project.add(name, file)
        project.run()
        links = [(str(left), str(right)) for left, _, right in project.export("links")]
    found, true = (
        {frozenset(pair) for group in nx.connected_components(nx.Graph(pairs)) for pair in combinations(group, 2)}
        for pairs in (links, gold)
    )
    return 2 * len(found & true) / (len(found) + len(true))


def entity(source, key):
    return key[1:-1] if key.startswith("<") else f"https://nellie.invalid/{source}/{quote(key, safe='')}"


def compare(task):
    """The F1 of the CSV files as published, and that of the converted copies."""
    name, left, right, reference = TASKS[task]
    published, converted = DATA / "as-published/datasets" / name, DATA / "link" / task
    with (published / reference).open(encoding="utf-8", newline="") as file:
        gold = [tuple(map(entity, "ab", row)) for row in list(csv.reader(file))[1:]]
    converted_gold = re.findall(r"(.+)\t(.+)", (converted / "gold.tsv").read_text(encoding="utf-8"))
    return f1([published / left, published / right], gold), f1(sorted(converted.glob("*.nt.gz")), converted_gold)


if __name__ == "__main__":
    for task in sys.argv[1:] or TASKS:
        print("{:18} F1 as published {:.3f}, converted {:.3f}".format(task, *compare(task)), flush=True)
