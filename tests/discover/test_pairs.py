import gzip
import random
from itertools import combinations
from types import SimpleNamespace

import polars as pl
import pytest
from pydantic import ValidationError

from nellie.discover.pairs import match_sources
from nellie.discover.settings import DiscoverSettings
from nellie.rdf.tables import CLASSES, COVERAGE, LITERALS, Profile, Source
from tests.support import shared, source_from_turtle


def names(seed, count, letters="abcdefghijklmnopqrstuvwxyz"):
    rng = random.Random(seed)
    return [" ".join("".join(rng.choices(letters, k=7)) for _ in range(2)) for _ in range(count)]


def source(name, values, more=""):
    rows = "".join(f'<http://{name}.example/{n}> x:name "{value}" .\n' for n, value in enumerate(values))
    return source_from_turtle(name, rows + more)


def kept(*sources, metadata=None, **settings):
    pairs = match_sources([*sources, source("other", names(99, 300))], metadata or {}, DiscoverSettings(**settings))
    return {f"{left}+{right}" for left, right in pairs.filter("kept").select("left", "right").rows()}


def test_a_small_source_inside_a_big_one_is_kept_where_jaccard_loses_it():
    big, small = source("big", names(1, 3000)), source("small", names(1, 5))
    assert kept(big, small) == {"big+small"}
    assert kept(big, small, measure="jaccard") == set()


def test_a_small_overlap_of_two_big_sources_is_kept():
    common = names(1, 210)
    assert kept(source("a", names(2, 9000) + common), source("b", names(3, 9000) + common)) == {"a+b"}


@pytest.mark.parametrize("measure", ["containment", "jaccard", "weighted-jaccard", "dice", "tfidf"])
def test_every_measure_tells_related_from_unrelated(measure):
    turned = [", ".join(reversed(name.upper().split())) for name in names(1, 300)]
    assert kept(source("a", names(1, 400)), source("b", turned), measure=measure) == {"a+b"}


def test_names_that_stand_only_in_iris_count():
    in_iris = "".join(f"a:{name.title().replace(' ', '_')} x:near a:Elsewhere .\n" for name in names(1, 300))
    assert kept(source("a", [], in_iris), source("b", names(1, 300))) == {"a+b"}


def test_an_asserted_link_keeps_a_pair():
    linked = source("a", names(1, 300), "<http://a.example/1> owl:sameAs <http://b.example/1> .")
    assert kept(linked, source("b", names(2, 300))) == {"a+b"}


def test_what_cannot_be_judged_is_kept():
    assert kept(source("a", names(1, 300, "абвгдежзиклмн"))) == {"a+other"}
    assert kept(source("a", [f"{n}.5" for n in range(300)])) == {"a+other"}


def test_two_sources_are_compared_unless_the_user_sets_a_threshold():
    two = [source("a", names(1, 300)), source("b", names(2, 300))]
    assert match_sources(two, {}, DiscoverSettings())["kept"].to_list() == [True]
    strict = match_sources(two, {}, DiscoverSettings(threshold=0.5))
    assert strict.rows() == [("a", "b", 0.0, False, "too little content in common (containment 0.000, below 0.5)")]


def test_metadata_and_lists_decide():
    a, b, c = source("a", names(1, 300)), source("b", names(1, 300)), source("c", names(2, 300))
    metadata = {
        "a": SimpleNamespace(keywords=["Films"], domain=None),
        "b": SimpleNamespace(keywords=[], domain="media"),
        "c": SimpleNamespace(keywords=["films"], domain="Media"),
    }
    assert kept(a, b, c, metadata=metadata) == {"a+b", "a+c", "b+c"}
    assert kept(a, b, c, metadata=metadata, matchers=["metadata"]) == {"a+c", "b+c"}
    assert kept(a, b, c, metadata=metadata, matchers=["content"]) == {"a+b"}
    assert kept(a, b, c, pairs=[["c", "a"]], exclude=[["b", "a"]]) == {"a+c"}
    assert kept(a, b, c, matchers=[], pairs=[["b", "c"]]) == {"b+c"}


def test_an_empty_source_does_no_harm():
    assert "a+b" in kept(source("a", names(1, 9)), source("b", names(1, 9)), source("empty", []))


@pytest.mark.parametrize(
    "settings",
    [
        {"pairs": [["a", "b"]], "exclude": [["b", "a"]]},
        {"pairs": [["a", "a"]]},
        {"measure": "embedding"},
        {"model": "m"},
    ],
)
def test_contradictory_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        DiscoverSettings(**settings)


@pytest.mark.slow
def test_all_linking_tasks_in_one_project():
    """Any two tasks count as unrelated here, though several share a domain: stricter than the target asks."""
    no_profile = Profile(CLASSES.to_frame(), COVERAGE.to_frame(), LITERALS.to_frame())
    sources = []
    for path in sorted(shared("data/link").glob("*/*.nt.gz")):
        lines = pl.Series(gzip.decompress(path.read_bytes()).decode().split("\n"))
        triples = lines.str.extract_groups(r"^(?<s>\S+) (?<p>\S+) (?<o>.*) \.$").struct.unnest().drop_nulls()
        sources.append(Source(f"{path.parent.name}/{path.name}", triples.sort("s", "p", "o"), no_profile))
    pairs = match_sources(sources, {}, DiscoverSettings())
    same_task = pl.col("left").str.split("/").list.first() == pl.col("right").str.split("/").list.first()
    assert pairs.select("left", "right").rows() == list(combinations([s.name for s in sources], 2))
    assert pairs.filter(same_task)["kept"].all()
    assert pairs.filter(~same_task)["kept"].mean() <= 0.2
