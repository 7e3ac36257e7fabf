import json

import polars as pl

from nellie.link.consistency import make_consistent
from nellie.rdf.tables import LINKS


def table(*links):
    """An entity's source is the first letter of its name."""
    return pl.DataFrame([(a, b, a[0], b[0], "learned", sure, "[]", "[]") for a, b, sure in links], LINKS, orient="row")


def demoted(links, candidates=()):
    kept, doubtful = make_consistent(table(*links), table(*candidates))
    assert len(kept) + len(doubtful) == len(links) + len(candidates)
    assert all(json.loads(evidence) is not None for evidence in doubtful["evidence"])
    return set(doubtful.select("left", "right").rows()) - {(a, b) for a, b, _ in candidates}


def test_the_weakest_link_between_two_entities_of_one_source_gives_way():
    assert demoted([("a1", "b1", 0.99), ("b1", "c1", 0.7), ("a2", "c1", 0.98)]) == {("b1", "c1")}


def test_one_weak_link_does_not_join_two_groups():
    links = [("a1", "b1", 0.99), ("c1", "d1", 0.99), ("b1", "c1", 0.7)]
    assert demoted(links) == {("b1", "c1")}
    assert demoted(links, [("a1", "d1", 0.4)]) == set()
    assert demoted([*links, ("a1", "c1", 0.7)]) == set()


def test_duplicates_that_a_pair_of_sources_showed_stay():
    assert demoted([("a1", "b1", 0.99), ("a1", "b2", 0.95), ("a1", "c1", 0.99), ("b1", "c1", 0.9)]) == set()


def test_no_links():
    assert demoted([]) == set()
