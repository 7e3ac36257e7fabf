import json

import polars as pl
import pytest

from nellie.refine.hierarchy.hardness import measure_knots
from tests.projects import make_project
from tests.support import nellie

pytestmark = pytest.mark.slow

TOWNS = """
a:1 rdfs:label "Paris" ; owl:sameAs b:1 . a:2 rdfs:label "Paris, Texas" ; owl:sameAs b:1 .
a:3 rdfs:label "Bonn" ; owl:sameAs b:3 .
x:A rdfs:subClassOf x:B . x:B rdfs:subClassOf x:A .
"""


def test_the_report_covers_clusters_cycles_conflicts_and_doubtful_links(tmp_path):
    make_project(tmp_path, a=TOWNS, b='b:3 rdfs:label "Bonna" ; owl:deprecated true .').run()
    report = json.loads(nellie("report", "--json", cwd=tmp_path).stdout)
    ends = {"left": "http://a.example/1", "right": "http://a.example/2"}
    assert report["cluster_sizes"] == {"2": 1, "3": 1}
    assert report["violations"]["items"] == [ends | {"note": "which a describes as two things"}]
    assert report["implied_links"] == {"count": 1, "items": [ends | {"note": ""}]}
    assert [link["note"] for link in report["outdated_links"]["items"]] == ["http://b.example/3 is deprecated"]
    assert report["conflicts"]["http://www.w3.org/2000/01/rdf-schema#label"] >= 1
    (hierarchy,) = report["hierarchies"]
    assert (hierarchy["removed"], hierarchy["before"]["alpha"], hierarchy["after"]["edges"]) == (1, 1, 0)
    text = nellie("report", "--limit", "0", cwd=tmp_path).stdout
    assert "Violations in clusters: 1" in text
    assert "two things" not in text


def test_a_report_needs_a_run_but_no_links(tmp_path):
    project = make_project(tmp_path, a="a:1 rdfs:label 'alone' .")
    assert "nellie run" in nellie("report", cwd=tmp_path, expect=1).stderr
    project.run()
    assert "0 links in 0 clusters" in nellie("report", cwd=tmp_path).stdout


def test_the_measures_of_a_hierarchy():
    # One knot is a pair. The other is a triangle with a pair on one corner. The last edge is on no cycle.
    edges = ["ab", "ba", "cd", "de", "ec", "ef", "fe", "fg"]
    knots = measure_knots(pl.DataFrame([tuple(edge) for edge in edges], ["child", "parent"], orient="row"))
    assert (knots.components, knots.edges, knots.largest) == (2, 7, 4)
    assert (knots.alpha, knots.beta, knots.gamma) == pytest.approx((4 / 7, 3 / 7, 3 / 7), abs=1e-4)
    assert knots.delta == 0 * 2 + 0.6 * 5
