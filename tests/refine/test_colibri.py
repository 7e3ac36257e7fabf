import polars as pl
import pytest

from benchmarks.colibri import altered_copies, f_measure, link
from nellie.rdf.tables import DECISIONS
from nellie.refine.colibri import iterate, settle
from tests.refine.links import found, short_pairs, table
from tests.support import shared, source_from_turtle


def no_repairs():
    sources = [source_from_turtle(name, f"{name}:1 x:n 1 .") for name in "abc"]
    (only,) = iterate(sources, lambda _: (None, table([])), DECISIONS.to_frame(), 10)
    return only.overwritten


def test_the_vote_overrules_a_link_that_the_paths_contradict():
    right = [found("a1", "b1", 0.9), found("b1", "c1", 0.9), found("a2", "c3", 0.3)]
    kept, overruled = settle(table([*right, found("a1", "c2", 0.6)]), no_repairs())
    assert kept.rows() == right
    assert short_pairs(overruled, "left", "right") == {("a1", "c2")}
    assert "lead to another partner" in overruled["evidence"].item()


def test_a_link_without_a_path_repairs_nothing():
    sources = [source_from_turtle(name, f"{name}:1 x:name '{name}' .") for name in "abc"]
    weak, calls = table([found("a1", "b1", 0.5, "<http://x.example/name>")]), []
    iterate(sources, lambda working: (calls.append(working), weak), DECISIONS.to_frame(), 10)
    assert calls == [sources]


@pytest.mark.slow
def test_the_loop_improves_on_euclid_for_altered_restaurants():
    shared("data/link/restaurants")
    sources, truth = altered_copies("restaurant", 3)
    first, second = iterate(sources, lambda copy: (None, link("euclid-conjunctive", copy)), DECISIONS.to_frame(), 2)
    assert f_measure(second.links, truth, 3) > f_measure(first.links, truth, 3) + 0.015
    assert second.overwritten.filter(pl.col("source") == "copy0").height < second.overwritten.height / 4
