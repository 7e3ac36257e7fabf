"""Generated people, whose acquaintances make a sparse graph."""

import pytest

from benchmarks import people
from nellie.rdf.tables import Source
from nellie.tasks.memory import memory_budget
from tests.link.copies import f1, link, pairs_of

pytestmark = pytest.mark.slow


def linked(entities, **kind):
    registers = people.generate(entities, **kind)
    sides = zip(registers.tables, people.SIDES, strict=True)
    result = link(
        *(Source(side, people.triples(table, side).unique().sort("s", "p", "o"), None) for table, side in sides)
    )
    return result, set(registers.gold.rows())


@pytest.mark.parametrize(("entities", "overlap", "noise"), [(3000, 0.3, 0.05), (15000, 0.1, 0.05), (15000, 0.5, 0.25)])
def test_strangers_with_a_common_acquaintance_stay_apart(entities, overlap, noise):
    result, gold = linked(entities, overlap=overlap, noise=noise)
    assert f1(pairs_of(result.links), gold) > 0.95
    assert len(pairs_of(result.links) & gold) > 0.95 * len(result.links)


def test_reading_in_partitions_gives_the_same_links(monkeypatch, tmp_path):
    monkeypatch.setattr("nellie.tasks.memory._SMALLEST_PART", 2000)
    with memory_budget(1, tmp_path):
        in_partitions = linked(3000)[0]
    assert in_partitions.links.equals(linked(3000)[0].links)


def test_large_sources_need_few_comparisons():
    result, gold = linked(51_000)
    assert f1(pairs_of(result.links), gold) > 0.998
    assert result.pairs["comparisons"].sum() < 5 * 51_000
