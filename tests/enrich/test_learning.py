import pytest
from typer.testing import CliRunner

from benchmarks.enrich import PIPELINES, recover
from nellie.cli.commands.enrich import command
from nellie.errors import NellieError
from tests.projects import exported, make_project, triples, write_source
from tests.support import nellie, shared

pytestmark = pytest.mark.slow

TOWNS = "w:t1 rdfs:label 'Ayr' ; x:size 1 ; x:in w:t2 . w:t2 rdfs:label 'Perth' ; x:size 2 ; x:in w:t1 ."


def learn(folder, web, before, after):
    write_source(folder, "before", web.prefix + before)
    write_source(folder, "after", web.prefix + after)
    # A group with one command is that command, when it is run alone.
    files = [str(folder / f"{name}.ttl") for name in ("before", "after")]
    return CliRunner().invoke(command, files, obj=folder, catch_exceptions=False)


def test_the_thesis_running_example_is_learned_pasted_and_run(tmp_path, web):
    web.documents = {
        "Ibuprofen": "w:Ibuprofen rdfs:comment 'Found by Boots in Leeds.' ; x:mass 206 .",
        "Aspirin": "w:Aspirin rdfs:comment 'Sold by Bayer, also in Leeds.' ; x:mass 180 .",
    }
    things = """b:boots a x:Company ; rdfs:label 'Boots' . b:bayer a x:Company ; rdfs:label 'Bayer' .
        b:leeds a x:Town ; rdfs:label 'Leeds' ."""
    drugs = "a:ibu a x:Drug ; owl:sameAs w:Ibuprofen . a:asa a x:Drug ; owl:sameAs w:Aspirin ."
    project = make_project(tmp_path, "allowed_networks = ['127.0.0.1']\n", a=web.prefix + drugs + things)
    project.run()
    ibuprofen = "c:ibu a x:Drug ; rdfs:comment 'Found by Boots in Leeds.' ; x:relatedCompany b:boots ."
    printed = learn(tmp_path, web, "a:ibu a x:Drug .", ibuprofen).stdout
    assert "# 3 steps, with F 1.000" in printed
    assert web.asked == ["Ibuprofen"]
    with (tmp_path / "nellie.toml").open("a") as config:
        config.write(printed)
    project.run()
    aspirin = "c:asa a x:Drug ; rdfs:comment 'Sold by Bayer, also in Leeds.' ; x:relatedCompany b:bayer ."
    assert {line for line in exported(tmp_path) if "sameAs" not in line} == triples(ibuprofen + aspirin + things)


def test_what_no_step_can_make_is_listed(tmp_path, web):
    make_project(tmp_path, a=web.prefix + TOWNS).run()
    write_source(tmp_path, "before", web.prefix + "w:t1 rdfs:label 'Ayr'@en, 'Àir'@gd ; x:size 1 ; x:in w:t2 .")
    write_source(tmp_path, "after", web.prefix + "w:t1 rdfs:label 'Ayr'@en ; x:area 01 ; x:in w:t2 ; x:mayor 'Jo' .")
    done = nellie("enrich", "learn", "before.ttl", "after.ttl", cwd=tmp_path)
    assert 'languages = ["en"]' in done.stdout
    assert '"http://x.example/size" = "http://x.example/area"' in done.stdout
    assert f'Not made: <{web.base}t1> <http://x.example/mayor> "Jo"' in done.stderr


def test_examples_that_teach_nothing(tmp_path, web):
    make_project(tmp_path, a=web.prefix + TOWNS).run()
    assert "no step is needed" in learn(tmp_path, web, TOWNS, TOWNS).stderr
    for after, message in [("", "holds no triples"), ("w:t1 x:size", "after.ttl"), ("w:else x:size 7 .", "No step")]:
        with pytest.raises(NellieError, match=message):
            learn(tmp_path, web, "w:t1 x:size 1 .", after)


@pytest.mark.extra("wiki")
@pytest.mark.parametrize("name", [name for name in PIPELINES if "victims" not in name])
def test_a_pipeline_is_recovered_from_two_examples(name):
    shared("data/wiki")
    learned, f_measure, f_of_changes = recover(PIPELINES[name], count=2, seed=0)
    assert f_measure >= 0.99
    assert f_of_changes >= 0.9
    assert len(learned) <= len(PIPELINES[name])


@pytest.mark.extra("wiki")
@pytest.mark.parametrize(
    "target",
    [0.9, pytest.param(0.99, marks=pytest.mark.xfail(strict=True, reason="0.931 and 0.987: the class is left open"))],
)
@pytest.mark.parametrize(("name", "seed"), [("entities: places", 1), ("entities: victims among people", 0)])
def test_an_example_whose_text_names_nothing_of_a_neighbouring_class(name, seed, target):
    shared("data/wiki")
    assert recover(PIPELINES[name], count=1, seed=seed)[1] >= target
