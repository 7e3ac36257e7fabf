import gzip
import random

import pytest

from nellie import Project
from nellie.errors import SourceError
from nellie.sources.changes import pending
from tests.projects import exported
from tests.sources.servers import Answer, serving
from tests.sources.staging import XSD, ntriples

pytestmark = pytest.mark.slow


def fact(value):
    return f'<a:s> <a:p> "{value}"'


def facts(values):
    return set(map(fact, values))


def patch(*rows):
    """A row is a sign and a value, such as "+a", or a row as it is written."""
    signs = {"+": "A", "-": "D"}
    return "".join(f"{signs[row[0]]} {fact(row[1:])} .\n" if row[0] in signs else f"{row} .\n" for row in rows)


class Fed:
    def __init__(self, folder, changes="changes"):
        self.folder, self.project = folder, Project.init(folder)
        (folder / "changes").mkdir()
        (folder / "a.nt").write_text(ntriples(facts("ab")))
        self.project.add("a", folder / "a.nt", changes=changes)

    def run(self, files=(), **options):
        for name, content in dict(files).items():
            (self.folder / "changes" / name).write_text(content)
        self.report = self.project.run(**options)
        found = exported(self.folder, "source:a")
        assert self.report.sources[0].triples == len(found)
        return found


def test_patches_apply_once_each_and_in_order(tmp_path):
    fed = Fed(tmp_path)
    assert fed.run({"9.rdfp": patch("+c", "-a"), "10.rdfp": patch("TX", "-c", "+d", "TC", "TX", "-b", "TA")}) == facts(
        "bd"
    )
    assert fed.run({"11.rdfp": patch("+a", "-d")}) == facts("ab")
    (tmp_path / "changes/11.rdfp").unlink()
    (tmp_path / "changes/9.rdfp").touch()
    (tmp_path / "a.nt").touch()
    assert fed.run() == fed.run(full=True) == facts("ab")
    assert fed.run({"8.rdfp": patch("+z")}) == facts("abz")
    assert "out of order" in fed.report.warnings[0]


def test_old_files_stay_applied_when_their_names_are_forgotten(tmp_path, monkeypatch):
    monkeypatch.setattr(pending, "_REMEMBERED", 1)
    fed = Fed(tmp_path)
    fed.run({"1.rdfp": patch("+c"), "2.rdfp": patch("-c")})
    assert fed.run({"3.rdfp": patch("+d")}) == facts("abd")


def test_a_new_dump_gets_the_changes_that_are_there(tmp_path):
    fed = Fed(tmp_path)
    fed.run({"1.rdfp": patch("+c", "-a")})
    (tmp_path / "a.nt").write_text(ntriples(facts("ax")))
    assert fed.run() == facts("cx")
    assert (fed.report.sources[0].added, fed.report.sources[0].removed) == (1, 1)
    config = tmp_path / "nellie.toml"
    config.write_text(config.read_text().replace('changes = "changes"', ""))
    assert fed.run() == facts("ax")


def test_pairs_remove_before_they_add_even_if_a_half_comes_late(tmp_path):
    fed = Fed(tmp_path)
    assert fed.run({"1.added.nt": ntriples(facts("c"))}) == facts("abc")
    assert fed.run({"1.removed.nt": ntriples(facts("ac"))}) == facts("bc")
    assert fed.run({"2.clear.nt": "<a:s> ?p ?o .", "2.reinserted.nt": ntriples(facts("cz"))}) == facts("cz")


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (patch("+x", "A <a:s> oops"), "line 2 is not valid RDF Patch"),
        (patch("TX", "+x"), "truncated"),
        (patch("H prev <a:other>", "+x"), "Supply the patches in between"),
    ],
)
def test_a_bad_patch_stops_the_sequence_until_it_is_put_right(tmp_path, bad, message):
    fed = Fed(tmp_path)
    with pytest.raises(SourceError, match=message):
        fed.run({"1.rdfp": patch("H id <a:1>", "+c"), "2.rdfp": bad, "3.rdfp": patch("-y", "+z")})
    assert exported(tmp_path) == facts("abc")
    assert fed.run({"2.rdfp": patch("H prev <a:1>", "+y")}) == facts("abcz")


def test_terms_in_patches(tmp_path):
    fed = Fed(tmp_path)
    rows = [
        'PA "x" "a:"',
        "A x:s x:n 1 x:g",
        f'D <a:s> <a:n> "+01"^^<{XSD}int> <a:g>',
        "A <a:s> <a:q> <_:b>",
        "A _:b <a:r> <a:x y>",
    ]
    added = fed.run({"1.rdfp": patch(*rows)}) - facts("ab")
    label = max(added).split()[0]
    assert added == {f"<a:s> <a:q> {label}", f"{label} <a:r> <a:x%20y>"}
    assert fed.run({"2.rdfp": patch("D <a:s> <a:q> _:b", f"D {label} <a:r> <a:x%20y>")}) == facts("ab")


def test_rollback_takes_the_position_back_too(tmp_path):
    fed = Fed(tmp_path)
    fed.run()
    fed.run({"1.rdfp": patch("+c")})
    fed.project.rollback()
    assert fed.run({"1.rdfp": patch("+d")}) == facts("abd")


def test_changes_under_a_url(tmp_path):
    files = {"/c/01/000001.added.nt.gz": facts("c"), "/c/02/000001.removed.nt.gz": facts("ac")}

    def respond(asked):
        if asked.path in files:
            return Answer(gzip.compress(ntriples(files[asked.path]).encode()))
        below = {path.removeprefix(asked.path) for path in files if path.startswith(asked.path)}
        names = ["../", "/elsewhere/1.rdfp", *("".join(name.partition("/")[:2]) for name in below)]
        return Answer("".join(f'<a href="{name}">.</a>' for name in names))

    with serving(respond) as (url, log):
        fed = Fed(tmp_path, f"{url}/c")
        assert fed.run() == facts("b")
        log.clear()
        files["/c/02/000002.added.nt.gz"] = facts("d")
        assert fed.run() == facts("bd")
    assert [asked.path for asked in log] == ["/c/", "/c/02/", "/c/02/000002.added.nt.gz"]


def quad(value, graph=""):
    return f"{fact(value)} {graph and f'<g:{graph}>'}"


DUMPS = {
    "a.nq": f"{quad('a', 1)} .\n{quad('a', 2)} .\n{quad('b', 1)} .\n{quad('c')} .\n{quad('c', 1)} .\n",
    "a.trig": f"<g:1> {{ {fact('a')}, 'b', 'c' }} <g:2> {{ {fact('a')} }} {fact('c')} .",
}


def fed_with_graphs(folder, location):
    fed = Fed(folder)
    fed.project.remove("a")
    fed.project.add("a", location, changes="changes")
    return fed


def test_a_triple_stays_while_any_graph_of_the_dump_holds_it(tmp_path):
    (tmp_path / "a.trig").write_text(DUMPS["a.trig"])
    fed = fed_with_graphs(tmp_path, tmp_path / "a.trig")
    fed.run()
    rows = [f"D {quad('a', 1)}", f"A {quad('b', 2)}", f"D {quad('b', 1)}", "-c", f"D {quad('a', 3)}"]
    assert fed.run({"1.rdfp": patch(*rows)}) == facts("abc")
    assert "1 of its deletions name no graph that holds" in fed.report.warnings[0]
    assert fed.run({"2.rdfp": patch('PA "g" "g:"', f"D {fact('a')} g:2", f"D {quad('b', 2)}")}) == facts("c")
    fed.project.rollback()
    assert fed.run({"2.rdfp": patch(f"D {quad('c', 1)}")}) == facts("ab")
    assert fed.run({"3.removed.nt": ntriples(facts("a"))}) == facts("b")
    fed.project.remove("a")
    fed.project.run()
    assert not fed.project.query("ASK { GRAPH <urn:nellie:quads:a> { ?s ?p ?o } }")


def test_the_graphs_of_a_dump_at_a_url_count_too(tmp_path):
    with serving(lambda _: Answer(DUMPS["a.nq"] + "<a:s> <a:p> <not valid> <g:1> .\n")) as (url, _):
        fed = fed_with_graphs(tmp_path, f"{url}/a.nq")
        found = fed.run({"1.rdfp": patch(f"D {quad('a', 1)}", f"D {quad('b', 1)}")})
    assert found & facts("abc") == facts("ac")


def test_a_triple_of_a_dump_without_graphs_is_in_the_graph_that_a_patch_names(tmp_path):
    rows = [f"A {quad('a', 2)}", f"D {quad('a', 1)}", f"D {quad('b', 1)}"]
    assert Fed(tmp_path).run({"1.rdfp": patch(*rows)}) == facts("a")


def test_random_patches_leave_the_union_of_the_graphs(tmp_path):
    chance, everything = random.Random(1), [(value, graph) for value in "abc d" for graph in ("", 1, 2)]
    quads = set(chance.sample(everything, 7))
    (tmp_path / "a.nq").write_text("".join(f"{quad(*one)} .\n" for one in quads))
    fed = fed_with_graphs(tmp_path, tmp_path / "a.nq")
    for number in range(3):
        steps = [(chance.choice("ADD"), chance.choice(everything)) for _ in range(12)]
        for code, one in steps:
            (quads.add if code == "A" else quads.discard)(one)
        rows = [f"{code} {quad(*one)}" for code, one in steps]
        assert fed.run({f"{number}.rdfp": patch(*rows)}) == facts(value for value, _ in quads)
