import json

import pytest

from nellie.link.rules.keys import belief_masses, key_specification
from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.execution import Executor
from nellie.link.rules.methods import run_entry
from nellie.link.rules.settings import PairMethod
from nellie.rdf.tables import DECISIONS, MAPPINGS
from tests.support import source_from_turtle

LEFT = """a:1 x:k "1" ; x:l "1" ; x:m "1" .  a:2 x:k "2" ; x:l "2" ; x:m "2" .  a:3 x:k "3" .  a:4 x:k "4" ."""
RIGHT = """b:1 x:k "1" ; x:l "1" ; x:m "1" .  b:5 x:k "1" ; x:l "1" ; x:m "9" .  b:2 x:k "2" ; x:l "8" ; x:m "8" .
           b:3 x:k "3" ; x:l "3" .  b:4 x:k "4" .  b:6 x:k "4" ."""


def matched(left, right, **keys):
    entry = PairMethod(sources=("a", "b"), method="keys", **keys)
    sources = source_from_turtle("a", left), source_from_turtle("b", right)
    return run_entry(entry, *sources, DECISIONS.to_frame(), MAPPINGS.to_frame()).links


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "11 15 22 33 44 46"),
        ({"consistency": "intersection"}, "11"),
        ({"strategies": ["max-confidence"]}, "11 22 33 44 46"),
        ({"strategies": ["threshold"]}, "11 15"),
        ({"threshold": 0.7}, "11"),
        ({"strategies": ["one-to-one"]}, "22 33"),
        ({"strategies": ["belief"]}, "11 15 33 44 46"),
        ({"strategies": ["belief", "max-confidence", "one-to-one"]}, "11 33"),
        ({"strategies": ["one-to-one", "threshold"]}, ""),
    ],
)
def test_strategies_alone_and_combined(keys, expected):
    links = matched(LEFT, RIGHT, keys=["k", "l", "m"], **keys)
    assert [a[-2] + b[-2] for a, b in links.select("left", "right").rows()] == expected.split()


def test_confidence_is_the_share_of_keys_that_agree():
    assert matched(LEFT, RIGHT, keys=["k", "l", "m"])["confidence"][:3].to_list() == pytest.approx([1, 2 / 3, 1 / 3])


@pytest.mark.parametrize("key_for_each_language", [False, True])
@pytest.mark.parametrize(("agreeing", "linked"), [(3, False), (4, False), (5, True)])
def test_the_worked_example_of_eight_wikipedia_links_against_twenty(key_for_each_language, agreeing, linked):
    names = [f"wiki{number}" if key_for_each_language else "wiki" for number in range(20)]
    freebase = "".join(f'a:m01d89y x:{names[n]} "{"page" if n < agreeing else "other"} {n}" .' for n in range(8))
    freebase += "".join(f'a:unrelated x:{name} "none" .' for name in names)
    wikidata = "".join(f'b:Q458256 x:{name} "page {n}" .' for n, name in enumerate(names))
    keys = list(dict.fromkeys(names))
    assert matched(freebase, wikidata, keys=keys).height == 1
    links = matched(freebase, wikidata, keys=keys, strategies=["belief"])
    assert links.height == linked
    if linked:
        assert json.loads(links["evidence"][0])[-1]["text"] == "belief in a link is 5/8, against it 3/8"
    entry = PairMethod(sources=("a", "b"), method="keys", keys=keys)
    sources = source_from_turtle("a", freebase), source_from_turtle("b", wikidata)
    executor = Executor(*(Entities(source.name, source.triples, source.triples["s"]) for source in sources))
    masses = belief_masses(entry, executor, executor.matches(key_specification(entry)))
    assert masses.rows(named=True) == [{"linked": agreeing, "unlinked": 8 - agreeing, "total": 8}]
