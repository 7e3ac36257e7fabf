import json
import shutil
import subprocess
import sys

import polars as pl
import pytest
from typer.testing import CliRunner

from nellie import Project
from nellie.cli.commands.predict import command
from nellie.errors import NellieError
from nellie.system.extras import has_extra
from tests.projects import exported, make_project, write_source
from tests.support import ROOT

if has_extra("predict"):
    import torch

    torch.set_num_threads(1)

pytestmark = pytest.mark.extra("predict")

A, B = "http://a.example/", "http://b.example/"
PEOPLE = range(240)
# Everyone speaks the language of their town. Of person 0 that is not stated.
SPEAKERS = "".join(f"a:p{n} a:town a:t{n % 12} . " + f"a:p{n} a:speaks a:l{n % 12} . " * (n > 0) for n in PEOPLE)
SPEAKERS += "a:l0 rdfs:label 'Basque' . b:zero owl:sameAs a:p0 ."
SCORED = """SELECT ?s ?o ?score FROM <urn:nellie:predictions> WHERE {
    ?s ?p ?o . [] <{rdf}subject> ?s ; <{rdf}object> ?o ; <urn:nellie:vocabulary:score> ?score } ORDER BY DESC(?score)
""".replace("{rdf}", "http://www.w3.org/1999/02/22-rdf-syntax-ns#")


def predict(folder, *arguments):
    """In this process, since importing PyTorch takes seconds."""
    done = CliRunner().invoke(command, list(map(str, arguments)), obj=folder, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    make_project(folder, "[predict]\ndimensions = 32\nlearning_rate = 0.05\n", a=SPEAKERS).run()
    return folder, json.loads(predict(folder, "train", "--json").stdout)


@pytest.fixture
def folder(trained, tmp_path):
    return shutil.copytree(trained[0], tmp_path / "project")


def test_training_reports_filtered_ranks_and_is_not_done_twice(trained, folder):
    report = trained[1]
    assert (report["training_triples"], report["test_triples"], report["properties"]) == (385, 47, 2)
    assert 0.5 < report["test"]["hits_at_1"] <= report["test"]["hits_at_3"] <= report["test"]["hits_at_10"]
    again = predict(folder, "train").stdout
    assert f"resumed at {report['epochs']}" in again
    assert f"{report['test']['mrr']:.3f}" in again


def test_the_missing_fact_is_suggested_first_under_any_iri(folder):
    first, *others = json.loads(predict(folder, "suggest", f"{B}zero", "--json").stdout)
    assert (first["subject"], first["property"], first["object"]) == (f"{A}p0", f"{A}speaks", f"{A}l0")
    assert first["label"] == "Basque"
    assert first["score"] > 0.5 > others[0]["score"]
    towns = predict(folder, "suggest", f"{A}p0", f"{A}town", "--top", 999).stdout
    assert f"{A}t1" in towns
    assert f"{A}t0" not in towns


def test_suggestions_are_published_beside_the_fused_graph_until_they_come_true(folder):
    project, fused, provenance = Project.open(folder), exported(folder), exported(folder, "provenance")
    predict(folder, "suggest", f"{A}p0", "--publish", "--top", 5)
    predict(folder, "suggest", f"{A}p0", "--publish", "--top", 2)
    predict(folder, "suggest", f"{A}p1", f"{A}town", "--publish", "--top", 1)
    rows = [row for row in project.query(SCORED) if str(row["s"]) == f"{A}p0"]
    assert [str(row["o"]) == f"{A}l0" for row in rows] == [True, False]
    assert rows[0]["score"].value > 0.5
    assert exported(folder) == fused
    assert {line for line in provenance if "linkset" in line} <= exported(folder, "provenance")
    said = []
    assert not project.run(progress=said.append).changed
    assert "profiling a" not in said
    write_source(folder, "a", SPEAKERS + "a:p0 a:speaks a:l0 .")
    project.run()
    assert len(project.query(SCORED)) == 2
    assert "has changed since version 1" in predict(folder, "suggest", f"{A}p0", "--publish", "--top", 0).stderr
    assert [str(row["s"]) for row in project.query(SCORED)] == [f"{A}p1"]


def test_embeddings_are_exported(folder):
    predict(folder, "export", folder / "e.parquet")
    predict(folder, "export", folder / "e.tsv")
    table = pl.read_parquet(folder / "e.parquet")
    assert dict(table["kind"].value_counts().rows()) == {"entity": 264, "property": 2, "inverse": 2}
    lines = [line.split("\t") for line in (folder / "e.tsv").read_text().splitlines()]
    assert [line[0] for line in lines] == table["iri"].to_list()
    assert [float(number) for number in lines[0][2].split()] == pytest.approx(table["vector"][0].to_list())
    assert len(table["vector"][0]) == 32


def test_fusion_is_found_to_help_where_the_other_source_knows_the_cause(tmp_path):
    first = "".join(f"a:p{n} a:speaks a:l{n % 12} ; a:likes a:food{n % 5} . " for n in PEOPLE)
    second = "".join(
        f"b:p{n} owl:sameAs a:p{n} ; b:town b:t{n % 12} ; b:region b:r{n % 12} ; b:parle a:l{n % 12} . "
        for n in range(180)
    )
    make_project(tmp_path, "[predict]\ndimensions = 32\nlearning_rate = 0.05\n", a=first, b=second).run()
    scenario_a, scenario_b = json.loads(predict(tmp_path, "compare", "a", "--json").stdout)
    assert (scenario_a["linked_entities"], scenario_b["unlinked_entities"]) == (180, 60)
    assert scenario_a["mrr_gain"] > scenario_a["margin"] > 0
    assert scenario_a["withheld_triples"] > 0
    assert "Scenario B: 50 linked and 50 unlinked" in predict(tmp_path, "compare", "a", "--entities", 50).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["suggest", f"{A}nobody"], "knows nothing of http://a.example/nobody"),
        (["suggest", f"{A}p0", "rdfs:label"], "only from triples between two IRIs"),
        (["suggest", "no iri"], "is not an IRI"),
        (["export", "e.nt"], "End it in .tsv or .parquet"),
        (["compare", "z"], "the sources are a"),
        (["compare", "a"], "nothing to compare"),
    ],
)
def test_mistakes_are_explained(trained, arguments, message):
    with pytest.raises(NellieError, match=message):
        predict(trained[0], *arguments)


def test_a_tiny_graph_is_refused_and_leaves_no_model(tmp_path):
    make_project(tmp_path, a="a:x a:p a:y ; rdfs:label 'x' .").run()
    with pytest.raises(NellieError, match="too little to learn from"):
        predict(tmp_path, "train")
    with pytest.raises(NellieError, match="nellie predict train"):
        predict(tmp_path, "suggest", f"{A}x")


def test_a_gpu_that_is_not_there_is_named(folder):
    with (folder / "nellie.toml").open("a") as config:
        config.write('device = "cuda:99"\n')
    with pytest.raises(NellieError, match="no such GPU"):
        predict(folder, "train")


def test_without_the_extra_one_line_says_how_to_get_it(folder):
    program = "import sys; sys.modules['pykeen'] = None; from nellie.cli.app import main; main()"
    arguments = [sys.executable, "-c", program, "-C", folder, "predict", "train"]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1
    assert (
        done.stderr
        == "Error: Link prediction needs the predict extra: in NELLIE's clone, run pip install '.[predict]'\n"
    )
