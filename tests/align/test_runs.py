"""Discovery and alignment as users meet them: through nellie.toml, a run, and what it publishes."""

import pytest
from rdflib import URIRef

from nellie import NellieError, Project
from nellie.align.formats import exchange
from nellie.align.stated import Cell
from nellie.rdf.iris import local_name
from tests.align.test_matcher import day, entities, tree, two_words, word
from tests.support import PREFIXES, nellie, score, shared

pytestmark = pytest.mark.slow

MODEL = "sentence-transformers/all-MiniLM-L6-v2"


def project_of(folder, settings="", **sources):
    project = Project.init(folder)
    (folder / "nellie.toml").write_text(settings)
    for name, turtle in sources.items():
        (folder / f"{name}.ttl").write_text(PREFIXES + turtle)
        project.add(name, folder / f"{name}.ttl")
    return project


def schema(project):
    return {"=".join(sorted(local_name(term.n3()) for term in (s, o))) for s, _, o in project.export("schema")}


def fused_properties(project):
    return {local_name(p.n3()) for p in project.export("fused").predicates()} - {"type", "sameAs"}


def test_pins_and_prohibitions_outrank_the_evidence(tmp_path):
    settings = """[align]
        pin = [["http://b.example/code", "http://a.example/key"], ["http://a.example/tpyo", "http://b.example/tpyo"]]
        forbid = [["http://b.example/day", "http://a.example/day"]]"""
    left = entities("a", 20, name=two_words, day=day, key=lambda n: word(n + 50))
    right = entities("b", 20, label=two_words, day=day, code=lambda n: word(n + 90))
    project = project_of(tmp_path, settings, a=left, b=right)
    assert sum("tpyo" in warning for warning in project.run().warnings) == 2
    assert schema(project) == {"Thing=Thing", "label=name", "code=key"}
    assert fused_properties(project) == {"name", "day", "key"}
    assert {URIRef("http://a.example/day"), URIRef("http://b.example/day")} <= set(project.export("fused").predicates())


def test_imported_and_asserted_mappings_come_in(tmp_path):
    table = "#curie_map: {a: http://a.example/, b: http://b.example/}\nsubject_id\tpredicate_id\tobject_id\n"
    rows = "b:Auto\tskos:exactMatch\ta:Car\na:Van\tskos:broadMatch\tb:Van\na:Nothing\tskos:exactMatch\tb:Van\n"
    left = tree("a", "Car<Top", "Van<Top", "Bike<Top") + "a:Bike owl:equivalentClass b:Rad ."
    right = tree("b", "Auto<Alles", "Van<Alles", "Rad<Alles")
    project = project_of(tmp_path, '[align]\nimports = ["other.sssom.tsv"]\nmatchers = ["lexical"]', a=left, b=right)
    with pytest.raises(NellieError, match=r"other\.sssom\.tsv cannot be read"):
        project.run()
    (tmp_path / "other.sssom.tsv").write_text(table + rows)
    assert any("1 of 3 mappings are not used" in warning for warning in project.run().warnings)
    assert schema(project) == {"Auto=Car", "Bike=Rad"}
    (tmp_path / "other.sssom.tsv").write_text(table)
    project.run()
    assert schema(project) == {"Van=Van", "Bike=Rad"}


def test_merges_never_join_two_properties_of_one_source(tmp_path):
    """b has a's first date and c has its second, and b and c agree on the entities that only they hold."""

    def part(prefix, numbers, **values):
        rows = entities(prefix, 60, name=two_words, **values).splitlines(keepends=True)
        return "".join(rows[n] for n in numbers)

    a = part("a", range(40), opened=day, rebuilt=lambda n: day(n + 70))
    b = part("b", [*range(20), *range(40, 60)], when=day)
    c = part("c", range(20, 60), datum=lambda n: day(n + 70 * (n < 40)))
    project = project_of(tmp_path, a=a, b=b, c=c)
    project.run()
    assert {"opened=when", "datum=rebuilt", "datum=when"} <= schema(project)
    assert {"opened", "rebuilt"} <= fused_properties(project)


def test_status_says_why_a_pair_was_skipped(tmp_path):
    same, other = entities("a", 9, name=word), entities("c", 9, name=lambda n: word(n + 99))
    project_of(tmp_path, a=same, b=same.replace("a:", "b:"), c=other).run()
    lines = [" ".join(line.split()) for line in nellie("-C", tmp_path, "status").stdout.splitlines()]
    assert "a + c score 0.000 skipped: too little content in common (containment 0.000, below 0.03)" in lines
    assert any(line.startswith("a + b score 1.000 9 links") for line in lines)


def test_mappings_go_out_to_other_tools(tmp_path):
    project_of(tmp_path, a=tree("a", "Cars<Top"), b=tree("b", "Car<Alles")).run()
    nellie("-C", tmp_path, "export", "schema", "-o", tmp_path / "out.sssom.tsv")
    (tmp_path / "out.rdf").write_text(nellie("-C", tmp_path, "export", "schema", "--format", "alignment").stdout)
    expected = [Cell("<http://a.example/Cars>", "<http://b.example/Car>", "equal", 0.95)]
    assert exchange.read(tmp_path / "out.sssom.tsv") == exchange.read(tmp_path / "out.rdf") == expected


@pytest.mark.extra("semantic")
def test_a_model_finds_what_words_miss(tmp_path):
    settings = f'[discover]\nmeasure = "embedding"\nmodel = "{MODEL}"\nthreshold = 0.5\n[align]\nmodel = "{MODEL}"'
    project = project_of(
        tmp_path,
        settings,
        a=tree("a", "Movie<Work", "Novel<Work"),
        b=tree("b", "Film<Work", "Statue<Work"),
        c=tree("c", "Insulin<Hormone", "Cortisol<Hormone"),
    )
    assert [pair.compared for pair in project.run().pairs] == [True, False, False]
    assert schema(project) == {"Work=Work", "Film=Movie"}


def test_a_missing_model_folder_is_named(tmp_path):
    project = project_of(tmp_path, '[align]\nmodel = "./nowhere"', a=tree("a", "X<Y"), b=tree("b", "X<Y"))
    with pytest.raises(NellieError, match="no model folder"):
        project.run()


def scored(task, folder):
    project = Project.init(folder)
    for file in sorted(task.glob("*.owl.gz")):
        project.add(file.name.split(".")[0], file)
    project.run()
    project.export("schema", folder / "schema.nt")
    return score(task, folder / "schema.nt")


def test_anatomy(tmp_path):
    assert scored(shared("data/schema/anatomy"), tmp_path)["f1"] >= 0.88


def test_conference(tmp_path):
    results = [scored(task, tmp_path / task.name) for task in sorted(shared("data/schema").glob("*-*"))]
    assert len(results) >= 6
    assert 2 * sum(r["right"] for r in results) / sum(r["found"] + r["gold"] for r in results) >= 0.70
