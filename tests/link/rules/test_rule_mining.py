import json

import polars as pl
import pytest

from nellie.link.rules.methods import run_entry
from nellie.link.rules.rule_mining import dempster, divergence
from nellie.link.rules.settings import PairMethod
from nellie.rdf.tables import DECISIONS, MAPPINGS
from tests.support import source_from_turtle


def mined(left, right, seeds=(), **keys):
    entry = PairMethod(sources=("a", "b"), method="rule-mining", examples=["asserted"] if seeds else [], **keys)
    rows = [(f"<http://a.example/{name}>", f"<http://b.example/{name}>", True) for name in seeds]
    sources = source_from_turtle("a", left), source_from_turtle("b", right)
    return run_entry(entry, *sources, pl.DataFrame(rows, DECISIONS, orient="row"), MAPPINGS.to_frame())


def names(links):
    pairs = [tuple(iri[18:-1] for iri in pair) for pair in links.select("left", "right").rows()]
    assert all(left == right for left, right in pairs)
    return {left for left, _ in pairs}


def test_divergence_is_components_per_edge():
    assert divergence(pl.DataFrame({"left": [0, 1, 1, 2], "right": [0, 1, 2, 2]})) == 2 / 4


def test_dempster_combines_as_in_the_paper():
    def combined(*confidences):
        return pl.select(dempster(pl.lit(pl.Series(confidences)))).item()

    assert combined(0.92) == pytest.approx(0.92)
    assert combined(0.92, 0.95) == pytest.approx(0.92 * 0.95 / (1 - 0.92 - 0.95 + 2 * 0.92 * 0.95))
    assert combined(0.92, 0.95, 0.91) == pytest.approx(combined(combined(0.92, 0.95), 0.91))
    assert combined(1.0, 0.91) == 1


def films(prefix, title, director, name):
    """Titles repeat, so a film is known only by its title together with its director, who has to be linked first."""
    people = "".join(f'{prefix}:d{n} {prefix}:{name} "Director {n}" .' for n in range(4))
    return people + "".join(
        f'{prefix}:f{n} {prefix}:{title} "Film {n // 4}" ; {prefix}:{director} {prefix}:d{n % 4} .' for n in range(12)
    )


@pytest.mark.parametrize("seeds", [("d0", "f4"), ("d0", "f5")])
def test_links_of_one_round_support_the_rules_of_the_next(seeds):
    result = mined(films("a", "title", "director", "name"), films("b", "label", "by", "called"), seeds)
    assert names(result.links) == {f"d{n}" for n in range(4)} | {f"f{n}" for n in range(12)}
    assert "x.director = y.by and x.title = y.label (confidence 1.000)" in result.rules
    assert not any(rule.startswith("x.title = y.label (") for rule in result.rules)
    assert "x.director = y.by" in json.loads(result.links["evidence"][-1])[0]["text"]


def test_without_examples_the_seeds_are_entities_that_alone_share_a_text():
    result = mined(films("a", "title", "director", "name"), films("b", "label", "by", "called"))
    assert names(result.links) == {f"d{n}" for n in range(4)}


def test_a_pair_of_properties_in_many_sure_rules_is_equivalent():
    def records(prefix):
        values = [{"group": n // 3, **{f"p{k}": (n + k * (n // 3)) % 3 + 10 * k for k in range(4)}} for n in range(30)]
        return "".join(f'{prefix}:{n} {prefix}:{p} "{p}-{v}" .' for n, row in enumerate(values) for p, v in row.items())

    result = mined(records("a"), records("b"), seeds=["0", "7", "20"])
    assert result.links.height == 30
    assert result.mappings.select("left", "right").rows() == [("<http://a.example/group>", "<http://b.example/group>")]
