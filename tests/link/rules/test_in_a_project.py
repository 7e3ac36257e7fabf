import json
import random
import tomllib
from typing import get_args

import pytest

from nellie.errors import ConfigError
from nellie.link.rules.methods import METHODS
from nellie.link.rules.settings import Method
from tests.projects import configure, exported, make_project, write_source
from tests.support import nellie

pytestmark = pytest.mark.slow

CHANCE = random.Random(0)
NAMES = [" ".join("".join(CHANCE.choices("abcdefghiklmnoprstu", k=6)) for _ in range(2)) for _ in range(30)]
PEOPLE_A = "".join(
    f'a:p{n} a a:Person ; a:name "{name.title()}" ; a:born {1950 + n % 5} .' for n, name in enumerate(NAMES)
)
PEOPLE_B = "".join(f'b:p{n} a b:Human ; b:label "{name}x"@en ; b:year {1950 + n % 5} .' for n, name in enumerate(NAMES))
EVERYBODY = {(f"p{n}", f"p{n}") for n in range(30)}
NO_REFINEMENT = "[refine]\nidentity = 'off'\n"


def entry(sources=("a", "b"), **keys):
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in {"sources": sources, **keys}.items())
    return "[[link.pairs]]\n" + "".join(lines)


def project_with(folder, settings, a=PEOPLE_A, b=PEOPLE_B):
    return make_project(folder, NO_REFINEMENT + settings, find_links=True, a=a, b=b)


def links(folder):
    ends = (sorted(line.split()[::2][:2]) for line in exported(folder, "links"))
    return {(left[18:-1], right[18:-1]) for left, right in ends}


def test_a_specification_is_run_explained_recorded_and_updated(tmp_path):
    rule = "AND(levenshtein(x.name,y.name)|0.5, euclidean(x.year,y.born)|1)"
    properties = {"left_properties": ["label AS nolang RENAME name"], "right_properties": ["name AS lowercase"]}
    project_with(tmp_path, entry(("b", "a"), specification=rule, **properties))
    assert "Rule for a + b: AND(levenshtein(x.name, y.name)|0.5" in nellie("-C", tmp_path, "run").stdout
    assert links(tmp_path) == EVERYBODY
    explanation = nellie("-C", tmp_path, "explain", "http://a.example/p3").stdout
    assert f'levenshtein(x.name, y.name) is 0.5, at least 0.5: "{NAMES[3]}x" and "{NAMES[3]}"' in explanation
    assert any("euclidean(x.year, y.born)|1" in line for line in exported(tmp_path, "provenance"))
    write_source(tmp_path, "a", PEOPLE_A.replace(NAMES[3].title(), "Somebody Else"))
    nellie("-C", tmp_path, "run")
    assert links(tmp_path) == EVERYBODY - {("p3", "p3")}


def test_the_automatic_matcher_keeps_the_entities_outside_the_classes(tmp_path):
    def towns(prefix):
        return "".join(f'{prefix}:t{n} a {prefix}:Town ; rdfs:label "{name[::-1]}" .' for n, name in enumerate(NAMES))

    child = 'a:Child rdfs:subClassOf a:Person . a:c a a:Child ; a:name "only" .'
    rule = entry(classes=["person", "Human"], specification="exactmatch(x.name,y.label)")
    project_with(
        tmp_path, rule, PEOPLE_A + towns("a") + child, PEOPLE_B + towns("b") + 'b:c a b:Human ; b:label "only" .'
    ).run()
    assert links(tmp_path) == {("c", "c")} | {(f"t{n}", f"t{n}") for n in range(30)}


def test_a_rule_links_sources_that_discovery_would_skip(tmp_path):
    rule = entry(specification="geo_min(x.lat|long, y.wkt)|0.2")
    places = {"a": "a:1 a:lat 0 ; a:long 179.99 .", "b": 'b:1 b:wkt "POINT(-179.99 0)" . b:2 b:wkt "POINT(179 0)" .'}
    make_project(tmp_path, rule, find_links=True, **places, c='c:1 c:p "unrelated" .').run()
    assert links(tmp_path) == {("1", "1")}


def test_a_source_is_linked_with_itself(tmp_path):
    rule = entry(("a", "a"), method="keys", keys=["isbn"], strategies=["one-to-one"])
    make_project(tmp_path, rule, find_links=True, a='a:1 a:isbn "x" . a:2 a:isbn "x" . a:3 a:isbn "y" .').run()
    assert links(tmp_path) == {("1", "2")}


@pytest.mark.parametrize(
    ("method", "examples"),
    [
        ("wombat-simple", "asserted"),
        ("wombat-complete", "automatic"),
        ("euclid-linear", "decisions"),
        ("euclid-conjunctive", "links.csv"),
        ("euclid-disjunctive", []),
    ],
)
def test_a_learned_entry_pins_the_same_links(tmp_path, method, examples):
    asserted = "".join(f"a:p{n} owl:sameAs b:p{n} ." for n in range(6)) * (examples == "asserted")
    project = project_with(tmp_path, entry(method=method, examples=examples, min_class_size=10), PEOPLE_A + asserted)
    (tmp_path / "links.csv").write_text("b;a\n" + "".join(f"http://b.example/p{n};p{n}\n" for n in range(6)))
    if examples == "decisions":
        assert "none of the examples (decisions)" in project.run().pairs[0].note
        for n in range(2):
            nellie("-C", tmp_path, "accept", f"http://b.example/p{n}", f"http://a.example/p{n}")
    (pinned,) = project.run().pairs[0].specifications
    assert pinned.startswith(f"# {method}")
    assert links(tmp_path) == EVERYBODY
    assert "x.name" in tomllib.loads(pinned)["link"]["pairs"][0]["specification"]
    configure(tmp_path, ["a", "b"], NO_REFINEMENT + pinned, find_links=True)
    assert project.run().pairs[0].links == 30
    assert links(tmp_path) == EVERYBODY


def test_an_edited_file_of_examples_is_learned_anew(tmp_path):
    project = project_with(tmp_path, entry(method="wombat-simple", examples="links.ttl"))
    for count in (3, 8):
        write_source(tmp_path, "links", "".join(f"a:p{n} owl:sameAs b:p{n} ." for n in range(count)))
        assert f"on {count} examples" in project.run().pairs[0].specifications[0]


def test_small_classes_are_passed_over_and_large_ones_sampled(tmp_path):
    project = project_with(tmp_path, entry(method="wombat-simple"))
    assert "30 entities are too few" in project.run().pairs[0].note
    configure(tmp_path, ["a", "b"], entry(method="wombat-simple", min_class_size=30, sample_size=12), find_links=True)
    project.run()
    assert links(tmp_path) == EVERYBODY


def test_mined_rules_link_and_their_properties_reach_the_schema(tmp_path):
    def records(prefix, group):
        values = [
            {group: n // 3, **{f"p{k}": (n + k * (n // 3)) % 3 + 10 * k + 10 for k in range(4)}} for n in range(30)
        ]
        return "".join(f'{prefix}:p{n} {prefix}:{p} "v{v}" .' for n, row in enumerate(values) for p, v in row.items())

    settings = "[align]\nmatchers = ['lexical']\n" + entry(method="rule-mining", examples="asserted")
    seeds = "".join(f"a:p{n} owl:sameAs b:p{n} ." for n in (10, 17, 27))
    project_with(tmp_path, settings, records("a", "group") + seeds, records("b", "team")).run()
    assert links(tmp_path) == EVERYBODY
    assert any("group" in line and "team" in line for line in exported(tmp_path, "schema"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"specification": "jaro(x.name;y.label)|0.9"}, r"link.pairs\[1\].specification: column 20: expected ','"),
        ({"specification": "jaro(x.name,y.label)"}, "set threshold"),
        ({"specification": "jaro(x.name,y.label)", "threshold": 80}, "the highest is 1"),
        ({"specification": "jaro(x.nmae,y.label)|0.9"}, r"link.pairs\[1\]: nmae is not a property of a.*mean name"),
        ({"specification": "jaro(x.name,y.label)|1", "classes": ["Persn", "Human"]}, "class of a; did you mean Person"),
        ({"method": "keys"}, "needs the key keys"),
        ({"method": "keys", "keys": ["name"], "examples": "asserted"}, "does not take examples"),
        ({"method": "wombat-simple", "measures": ["cosin"]}, "did you mean cosine"),
        ({"method": "wombat-simple", "examples": "gone.nt"}, "gone.nt cannot be read"),
        ({"sources": ["a"], "method": "rule-mining"}, "expected two names"),
        ({"sources": ["a", "z"], "method": "rule-mining"}, "there is no source 'z'"),
    ],
)
def test_mistakes(tmp_path, keys, message):
    with pytest.raises(ConfigError, match=message):
        project_with(tmp_path, entry(**keys)).run()


def test_every_method_that_the_settings_allow_has_a_row():
    assert set(METHODS) == set(get_args(Method))
