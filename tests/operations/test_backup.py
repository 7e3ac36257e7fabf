"""A backup restores a project that runs, and restoring overwrites nothing."""

import gzip
import random
import shutil

import polars as pl
import pytest
from pyoxigraph import NamedNode, RdfFormat, Store, parse
from rdflib import RDFS, Graph, Literal, URIRef

from nellie import Project, ProjectError
from nellie.operations.push import upload
from nellie.operations.setup.restore import restore_project
from nellie.store.newest import Newest
from nellie.workspace.paths import Workspace
from tests.projects import exported, make_project, triples, write_source
from tests.sources.servers import Answer, serving
from tests.support import PREFIXES, nellie

pytestmark = pytest.mark.slow

ALIGNMENT = "subject_id\tpredicate_id\tobject_id\nhttp://a.example/n\towl:equivalentProperty\thttp://b.example/n\n"


def push(folder, turtle):
    upload(Newest(Workspace(folder)), "inbox", [("turtle", (PREFIXES + turtle).encode())], "x:", replace=True)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def backup(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    project = make_project(folder, "[sources.inbox]\npushed = true", a="a:1 x:n 1 . a:2 x:n 2 .")
    push(folder, "x:pushed x:m 3 .")
    project.reject("http://a.example/1", "http://a.example/2")
    project.run()
    project.export("all", folder / "backup.nq")
    return folder / "backup.nq"


@pytest.mark.parametrize("newer", ["decisions.jsonl", "pushed/inbox.nt", ".nellie/published/7/in-use"])
def test_restoring_over_newer_files_is_refused_and_changes_nothing(tmp_path, backup, newer):
    (tmp_path / newer).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / newer).write_text("newer")
    with pytest.raises(ProjectError, match="may be newer than the backup"):
        restore_project(tmp_path, backup)
    assert contents(tmp_path) == {tmp_path / newer: b"newer"}


def test_files_that_equal_the_backups_are_no_obstacle(tmp_path, backup):
    shutil.copy(backup.parent / "decisions.jsonl", tmp_path)
    restore_project(tmp_path, backup)
    assert exported(tmp_path) == exported(backup.parent)
    assert str(backup.parent / "a.ttl") in (tmp_path / "nellie.toml").read_text()


def test_a_restored_copy_leaves_the_mirror_alone_and_says_where_its_settings_reach(tmp_path):
    with serving(lambda _: Answer()) as (url, log):
        project = make_project(old := tmp_path / "old", a="a:1 x:n 1 .")
        project.run()
        with (old / "nellie.toml").open("a") as config:
            config.write(f"[mirror]\nendpoint = '{url}/update?key=hush'\ngraph = 'x:g'\ntoken_env = 'MIRROR_TOKEN'\n")
        project.export("all", tmp_path / "backup.nq")
        said = nellie("init", tmp_path / "new", "--from", tmp_path / "backup.nq").stdout
        Project(tmp_path / "new").run()
    assert not log
    assert all(part in said for part in (f"{url}/update", "MIRROR_TOKEN", "[mirror] is commented out"))
    assert "hush" not in said
    assert "# token_env" in (tmp_path / "new" / "nellie.toml").read_text()


def test_a_backup_writes_no_hidden_file_and_nothing_outside_its_folder(tmp_path):
    old = tmp_path / "old"
    project = make_project(old, "[align]\nimports = ['.hidden/m.tsv', '../m.tsv']", a="a:1 x:n 1 .")
    (old / ".hidden").mkdir()
    for path in (old / ".hidden" / "m.tsv", tmp_path / "m.tsv"):
        path.write_text(ALIGNMENT)
    project.run()
    project.export("all", tmp_path / "backup.nq")
    (tmp_path / "m.tsv").unlink()
    restore_project(new := tmp_path / "new", tmp_path / "backup.nq")
    assert sorted(path.relative_to(new).parts[0] for path in tmp_path.rglob("m.tsv") if old not in path.parents) == [
        "restored",
        "restored",
    ]
    assert not Project(new).run().added


def test_broken_settings_do_not_cost_the_backup(tmp_path):
    project = make_project(tmp_path / "old", a="a:1 x:n 1 .")
    project.run()
    (tmp_path / "old" / "nellie.toml").write_text("[mirror\n")
    project.export("all", tmp_path / "backup.nq")
    assert "not valid TOML" in restore_project(tmp_path / "new", tmp_path / "backup.nq")[0]
    assert exported(tmp_path / "new") == triples("a:1 x:n 1 .")


INVALID = [
    r"<a:s p> <a:p> <a:o> .",
    r"<a:s> <a:p> <a:x\u003Ey\u005Cz> .",
    r'<a:s> <a:line\u000Abreak> "v"^^<a:\u003E> .',
]


@pytest.mark.parametrize("name", ["backup.nq", "backup.trig"])
def test_invalid_iris_in_an_adopted_store_are_backed_up_as_they_are_and_can_be_removed(tmp_path, name):
    def quads(lines):
        text = "\n".join(line[:-1] + "<a:g> ." for line in lines)
        return set(parse(text, RdfFormat.N_QUADS, lenient=True))

    valid = [f'<a:s> <a:p> "{number}" .' for number in range(4)]
    Store(tmp_path / "mine").extend(quads(INVALID + valid))
    project = Project.init(tmp_path / "old", store=tmp_path / "mine")
    project.add("a", graph="a:g")
    assert project.run().sources[0].repairs == {"IRI": 4}
    project.export("all", tmp_path / name)
    restore_project(new := tmp_path / "new", tmp_path / name)
    store = Store(new / "store")
    assert set(store.quads_for_pattern(None, None, None, NamedNode("a:g"))) == quads(INVALID + valid)
    for quad in quads(INVALID):
        store.remove(quad)
    del store
    assert Project(new).run().removed == 3
    assert exported(new) == {line[:-2] for line in valid}


def add_dump(project, folder, place):
    (place / "dump.nt.gz").write_bytes(gzip.compress(b'<http://a.example/1> <http://a.example/n> "1" .\n'))
    project.add("dump", place / "dump.nt.gz")


def add_folder(project, folder, place):
    (place / "parts" / "more").mkdir(parents=True)
    for number, part in enumerate((place / "parts", place / "parts" / "more")):
        write_source(part, "b", f"b:{number} b:n 'é{number}' ; b:at [ b:n 2 ] .")
    project.add("parts", place / "parts" / "**" / "*.ttl")


def add_graph(project, folder, place):
    project.add("graph", Graph().add((URIRef("http://c.example/1"), RDFS.label, Literal("Ely"))))


def add_frame(project, folder, place):
    project.add("frame", pl.DataFrame({"town": ["Lund", "Oulu"], "founded": [990, 1605]}))


def add_context(project, folder, place):
    (place / "doc.jsonld").write_text('{"@context": "http://context.example/", "@id": "x:doc", "name": "Doc"}')
    (folder / "context.json").write_text('{"@context": {"name": "http://x.example/name"}}')
    project.add("doc", place / "doc.jsonld", contexts={"http://context.example/": "context.json"})


def add_pushed(project, folder, place):
    project.add("inbox", pushed=True)
    push(folder, "x:pushed x:m [ x:m 'line\\nbreak' ] .")


def add_changes(project, folder, place):
    (folder / "changes").mkdir()
    write_source(place, "fed", "x:fed x:f 1 .")
    project.add("fed", place / "fed.ttl", changes="changes")
    (folder / "changes" / "1.rdfp").write_text("A <x:fed> <x:f> 2 <x:g> .\n")
    project.run()
    (folder / "changes" / "1.rdfp").unlink()


def add_rules(project, folder, place):
    for side in "lr":
        rows = "".join(f"x:{side}{number} x:name 'name {number} of {number * 7}' .\n" for number in range(4))
        write_source(place, side, rows)
        project.add(side, place / f"{side}.ttl")
    (place / "m.tsv").write_text(ALIGNMENT)
    (folder / "examples.nt").write_text("".join(f"{one} .\n" for one in triples("x:l1 owl:sameAs x:r1 .")))
    with (folder / "nellie.toml").open("a") as config:
        config.write(f"\n[align]\nimports = ['{place / 'm.tsv'}']\n")
        config.write("[[link.pairs]]\nsources = ['l', 'r']\nmethod = 'wombat-simple'\nexamples = 'examples.nt'\n")
    project.accept("http://x.example/l2", "http://x.example/r2")


@pytest.mark.parametrize("seed", range(2))
def test_any_project_survives_the_loss_of_its_folder(tmp_path, seed):
    chance, old, outside = random.Random(seed), tmp_path / "old", tmp_path / "outside"
    project = Project.init(old)
    outside.mkdir()
    parts = [add_dump, add_folder, add_graph, add_frame, add_context, add_pushed, add_changes]
    # The first project has everything, and all of it in its folder.
    for add in [add_rules] * (seed == 0) + chance.sample(parts, 3 if seed else len(parts)):
        add(project, old, chance.choice([old, outside]) if seed else old)
    project.run()
    before = {what: exported(old, what) for what in ("fused", "links", "schema")}
    project.export("all", backup := tmp_path / chance.choice(["backup.nq.gz", "backup.trig"]))
    shutil.rmtree(old)
    restore_project(new := tmp_path / "new", backup)
    Project(new).run(full=True)
    assert {what: exported(new, what) for what in before} == before


def test_rollback_undoes_a_mistaken_put_and_keeps_a_copy_of_it(tmp_path):
    project = make_project(tmp_path, "[sources.inbox]\npushed = true", "keep_versions = 9", a="a:1 x:n 1 .")
    push(tmp_path, "x:good x:m [ x:m 'a \"b\"' ] .")
    project.run()
    good = exported(tmp_path)
    push(tmp_path, "x:mistake x:m 1 .")
    project.run()
    push(tmp_path, "x:unpublished x:m 1 .")
    assert "rolled-back/inbox.3.nt" in project.rollback().warnings[0]
    assert not project.run().changed
    assert exported(tmp_path) == good
    assert "unpublished" in (tmp_path / "pushed" / "rolled-back" / "inbox.3.nt").read_text()

    write_source(tmp_path, "a", "a:1 x:n 2 .")
    project.run()
    push(tmp_path, "x:later x:m 1 .")
    assert not project.rollback().warnings
    assert "later" in (tmp_path / "pushed" / "inbox.nt").read_text()
