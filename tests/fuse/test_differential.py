"""The fused graph answers as its source does: alone, cut into overlapping parts, and after edits."""

import random
import re
from collections import Counter

import pytest
from pyoxigraph import CanonicalizationAlgorithm, Dataset, RdfFormat, Store, parse

from tests.fuse.worlds import ENTITIES, OUTSIDE, World, spelled
from tests.projects import exported, make_project, write_source
from tests.support import PREFIXES

pytestmark = pytest.mark.slow

PARTS = "abc"
DECLARED = re.sub(r"@prefix (\S+ \S+) \.", r"PREFIX \1", PREFIXES)
LINKS = "".join(f"b:{n} owl:sameAs a:{n}, c:{n} ." for n in range(ENTITIES))
RECORD = r"https://nellie\.invalid/\w+/record-(\w+)"


def in_one(facts, name="a"):
    return spelled("\n".join(facts), lambda: name)


def cut(facts, chance):
    """Each fact with the parts that have it."""
    return {fact: chance.sample(PARTS, chance.randint(1, 3)) for fact in facts}


def sources_of(homes):
    return {name: in_one([fact for fact in homes if name in homes[fact]], name) for name in PARTS}


def with_the_sources_iris(text):
    return re.sub(r"http://[bc]\.example/", "http://a.example/", text)


def answers(rows):
    """Rows as a multiset, with blank nodes and the IRIs given to them all alike."""
    nameless = re.compile(rf"_:\w+|<{RECORD}>")
    return Counter(nameless.sub("_", with_the_sources_iris(str(sorted(row.items())))) for row in rows)


def shape(ntriples):
    graph = Dataset(parse(ntriples, RdfFormat.N_TRIPLES))
    graph.canonicalize(CanonicalizationAlgorithm.UNSTABLE)
    return set(map(str, graph))


def assert_answers_as_the_source(folder, project, facts, world, names):
    source = Store()
    source.load(PREFIXES + in_one(facts), RdfFormat.TURTLE)
    answered = 0
    for _ in range(30):
        query = world.query()
        result = source.query(DECLARED + spelled(query, lambda: "a"))
        expected = [{v.value: str(row[v]) for v in result.variables if row[v] is not None} for row in result]
        found = project.query(DECLARED + spelled(query, lambda: world.chance.choice(names)))
        assert answers({name: term.n3() for name, term in row.items()} for row in found) == answers(expected), query
        answered += bool(expected)
    assert answered >= 5

    # Apart from the pointers and the links between the parts, it is the same graph.
    added = re.compile(rf"\S+ \S+#sameAs> <(?!{OUTSIDE})")
    fused = "".join(f"{triple} .\n" for triple in exported(folder) if not added.match(triple))
    stated = "".join(f"{quad.triple} .\n" for quad in source)
    assert shape(re.sub(f"<{RECORD}>", r"_:r\1", with_the_sources_iris(fused))) == shape(stated)


@pytest.mark.parametrize("seed", range(2))
def test_one_source(tmp_path, seed):
    world = World(random.Random(seed))
    facts = world.facts(50)
    project = make_project(tmp_path, a=in_one(facts))
    project.run()
    assert_answers_as_the_source(tmp_path, project, facts, world, "a")


@pytest.mark.parametrize("seed", range(4, 8))
def test_overlapping_parts_under_other_iris(tmp_path, monkeypatch, seed):
    if seed % 2:
        monkeypatch.setattr("nellie.steps.fuse.triples_at_once", lambda: 150)
    world = World(random.Random(seed))
    facts = world.facts(50)
    project = make_project(tmp_path, **sources_of(cut(facts, world.chance)), links=LINKS)
    project.run()
    assert_answers_as_the_source(tmp_path, project, facts, world, PARTS)


@pytest.mark.parametrize("seed", range(10, 12))
def test_an_incremental_run_gives_what_a_fresh_one_does(tmp_path, seed):
    world = World(chance := random.Random(seed))
    homes = cut(world.facts(40), chance)
    project = make_project(tmp_path / "old", **sources_of(homes), links=LINKS)
    project.run()
    for step in range(2):
        dropped, moved = chance.sample(list(homes)[ENTITIES:], 2)
        del homes[dropped]
        homes |= cut([moved, world.fact()], chance)
        for name, turtle in sources_of(homes).items():
            write_source(tmp_path / "old", name, turtle)
        project.run()
        make_project(tmp_path / str(step), **sources_of(homes), links=LINKS).run()
        assert exported(tmp_path / "old") == exported(tmp_path / str(step))
        assert names_recorded(tmp_path / "old") == names_recorded(tmp_path / str(step))
    assert_answers_as_the_source(tmp_path / "old", project, homes, world, PARTS)


def names_recorded(folder):
    return {triple for triple in exported(folder, "provenance") if "describedAs" in triple}
