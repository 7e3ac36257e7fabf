"""Properties that a source gives different values are not merged, whatever a vocabulary says."""

import pytest

from nellie.operations.read.health_report import graph_health
from nellie.workspace.paths import Workspace
from tests.projects import exported, make_project, triples

DATA = "a:fair a:start '2025-05-01' ; a:from '2025-01-10' ; a:name 'Fair' ; a:title 'Fair' ."
VOCABULARY = """a:start {0} x:start . a:from owl:equivalentProperty x:start .
    a:name owl:equivalentProperty x:name . a:title owl:equivalentProperty x:name ."""


@pytest.mark.parametrize("relation", ["owl:equivalentProperty", "owl:sameAs"])
def test_neither_of_two_such_properties_gets_the_outside_term(tmp_path, relation):
    report = make_project(tmp_path, a=DATA, b=VOCABULARY.format(relation), c="c:1 x:start '2020' .").run()
    assert {triple for triple in exported(tmp_path) if '"' in triple} == triples(
        "a:fair a:start '2025-05-01' ; a:from '2025-01-10' ; a:name 'Fair' . c:1 x:start '2020' ."
    )
    (warning,) = report.warnings
    (pair,) = graph_health(Workspace.open(tmp_path)).kept_apart.items
    assert (pair.left, pair.right) == ("http://a.example/from", "http://a.example/start")
    assert "different values, as on http://a.example/fair" in pair.note
    assert pair.note in warning


def test_a_pin_merges_them_all_the_same(tmp_path):
    pin = "[align]\npin = [['http://a.example/start', 'http://a.example/from']]"
    assert not make_project(tmp_path, pin, a=DATA, b=VOCABULARY.format("owl:equivalentProperty")).run().warnings
    assert triples("a:fair a:from '2025-05-01', '2025-01-10' .") <= exported(tmp_path)
