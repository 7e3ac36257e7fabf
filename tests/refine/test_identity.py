import itertools

import networkx as nx
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nellie.rdf.tables import ACCEPTED, DECISIONS
from nellie.refine.identity.refine import refine_identity
from nellie.refine.identity.unique_names import decoded, namespace
from nellie.refine.settings import RefineSettings
from tests.refine.links import asserted, clique, found, iri, short_pairs, table
from tests.support import source_from_turtle


def described(*names, extra=""):
    turtle = {name[0]: "" for name in names}
    for name in names:
        turtle[name[0]] += f"{iri(name)} rdfs:label 'thing' . "
    return [source_from_turtle(name, text) for name, text in [*turtle.items(), ("x", extra)]]


def refine(links, sources=(), same=(), different=(), options=None, **chosen):
    rows = [*links, *((iri(a), iri(b), "", "", ACCEPTED, 1.0, "[]", "[]") for a, b in same)]
    decided = [(*sorted(map(iri, pair)), pair in same) for pair in (*same, *different)]
    decisions = pl.DataFrame(decided, DECISIONS, orient="row")
    return refine_identity(table(rows), sources, decisions, RefineSettings(**chosen), **(options or {}))


def removed(*arguments, **chosen):
    return short_pairs(refine(*arguments, **chosen).removed, "s", "o")


@pytest.mark.parametrize("assumption", ["internal", "quasi", "naive"])
def test_an_asserted_link_loses_against_a_confident_one(assumption):
    links = [found("a1", "b1"), asserted("a2", "b1"), asserted("b1", "a2")]
    result = refine(links, described("a1", "a2", "b1"), unique_names=assumption)
    assert result.links.rows() == links[:1]
    assert result.removed.height == 2
    assert all(iri("a1") in reason and iri("a2") in reason for reason in result.removed["reason"])


def test_a_link_that_more_sources_assert_outweighs_a_doubtful_one():
    links = [found("a1", "b1", 0.85), asserted("a2", "b1", "x"), asserted("a2", "b1", "y")]
    assert removed(links, described("a1", "a2", "b1")) == {("a1", "b1")}


def test_duplicates_stay_together_when_the_linker_their_source_or_the_user_says_so():
    sources = described("a1", "a2", "b1")
    assert not removed([found("a1", "b1", 0.6), found("a2", "b1", 0.6)], sources)
    assert not removed([asserted("a1", "a2", "a")], sources)
    assert removed([asserted("a1", "a2")], sources)
    assert not removed([asserted("a1", "a2")], sources, options={"with_duplicates": ["a"]})
    assert not removed([asserted("a1", "a2")], sources, unique_names="none")


def test_a_chain_through_a_third_source_breaks_at_its_weakest_link():
    links = [found("a1", "b1"), found("b1", "c1", 0.7), found("a2", "c1")]
    assert removed(links, described("a1", "a2", "b1", "c1")) == {("b1", "c1")}


def test_namespaces_alone_separate_two_groups_but_tolerate_an_alias():
    links = [*clique("a1", "b1", "c1"), *clique("a2", "b2", "c2"), asserted("a1", "b2"), asserted("c1", "a9")]
    assert removed(links) == {("a1", "b2")}


@pytest.mark.parametrize(("assumption", "excused"), [("internal", True), ("quasi", False), ("naive", False)])
def test_encodings_are_an_exception_to_the_internal_assumption(assumption, excused):
    links = [found("aOregón", "b1"), asserted("aOreg%C3%B3n", "b1")]
    assert bool(removed(links, described("aOregón", "aOreg%C3%B3n", "b1"), unique_names=assumption)) != excused


@pytest.mark.parametrize(("assumption", "excused"), [("internal", True), ("quasi", True), ("naive", False)])
def test_stated_redirects_are_an_exception(assumption, excused):
    sources = described("a1", "a2", "b1", extra="a:2 x:wikiPageRedirects a:7 . a:7 x:wikiPageRedirects a:1, a:2 .")
    assert bool(removed([found("a1", "b1"), asserted("a2", "b1")], sources, unique_names=assumption)) != excused


@pytest.mark.parametrize(
    ("axioms", "method"),
    [
        ("c:1 owl:differentFrom a:1 .", "different-from"),
        ("[] a owl:AllDifferent ; owl:distinctMembers (a:1 x:9 c:1) .", "different-from"),
        ("x:Town rdfs:subClassOf x:Place . x:Place owl:disjointWith x:Person .", "disjoint"),
        ("[] a owl:AllDisjointClasses ; owl:members (x:Town x:Person) .", "disjoint"),
    ],
)
def test_axioms_cut_the_weaker_link(axioms, method):
    source = source_from_turtle("x", f"a:1 a x:Town . c:1 a x:Person . {axioms}")
    result = refine([found("a1", "b1"), found("b1", "c1", 0.9)], [source])
    assert result.removed.select("s", "o", "method").rows() == [(iri("b1"), iri("c1"), method)]


@pytest.mark.parametrize(("page", "other"), [("a1", "a2"), ("a2", "a1")])
def test_a_disambiguation_page_loses_a_tie(page, other):
    sources = described("a1", "a2", extra=f"{iri(page)} x:wikiPageDisambiguates x:9 .")
    assert removed([asserted(page, "b1"), asserted(other, "b1")], sources) == {(page, "b1")}


def test_louvain_cuts_between_communities_whatever_their_names():
    links = [*clique(*(f"a{n}" for n in range(8))), *clique(*(f"b{n}" for n in range(8))), asserted("a1", "b1")]
    assert removed(links, identity="louvain") == {("a1", "b1")}
    assert not removed(links, identity="louvain", same=[("a1", "b1")])
    assert not removed(links, identity="louvain", resolution=0.01)


def test_a_large_component_falls_into_its_entities():
    groups = [[f"{host}{number}" for host in "abcdef"] for number in range(60)]
    bridges = {(one[0], other[1]) for one, other in itertools.pairwise(groups)}
    within = [link for group in groups for link in clique(*group)]
    assert removed([*within, *(asserted(*bridge) for bridge in bridges)]) == bridges


def test_only_changed_components_are_solved_again():
    sources = described("a1", "a2", "a3", "a4")
    unchanged = [found("a1", "b1"), asserted("a2", "b1")]
    (fingerprint,) = refine(unchanged, sources).verdicts
    earlier = {fingerprint: [(iri("a2"), iri("b1"), "remembered", "")]}
    again = refine([found("a3", "b0"), asserted("a4", "b0"), *unchanged], sources, options={"earlier": earlier})
    assert again.removed["method"].to_list() == ["remembered", "unique-names"]


NAMES = [f"{host}{number}" for host in "abcd" for number in range(6)]
PAIRS = st.tuples(st.sampled_from(NAMES), st.sampled_from(NAMES)).filter(lambda pair: pair[0] != pair[1])


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(PAIRS, min_size=10, max_size=45),
    st.lists(PAIRS, max_size=4),
    st.lists(PAIRS, max_size=6),
    st.sampled_from(["constraints", "louvain", "off"]),
    st.sampled_from([1, 1_000_000]),
)
def test_decisions_are_final_and_order_does_not_matter(pairs, same, different, method, limit):
    accepted = nx.Graph(same)
    accepted.add_nodes_from(NAMES)
    different = [pair for pair in different if not nx.has_path(accepted, *pair)]
    links = [asserted(*pair) if number % 2 else found(*pair) for number, pair in enumerate(pairs)]
    first, second = (
        refine(rows, (), same, different, identity=method, solver_limit=limit) for rows in (links, links[::-1])
    )
    kept = nx.Graph(first.links.select("left", "right").rows())
    kept.add_nodes_from(map(iri, NAMES))
    assert all(kept.has_edge(iri(a), iri(b)) for a, b in same)
    assert not any(nx.has_path(kept, iri(a), iri(b)) for a, b in different)
    assert not any(nx.has_path(kept, *pair) for pair in first.removed.select("s", "o").rows())
    assert first.removed.equals(second.removed)


def test_namespaces_and_spellings():
    expected = {
        "<http://dbpedia.org/resource/AC/DC>": "dbpedia.org/resource/",
        "<https://www.wikidata.org/entity/Q1>": "wikidata.org/entity/",
        "<http://sws.geonames.org/3177305/>": "sws.geonames.org/",
        "<http://x.example/onto#A>": "x.example/onto#",
        "<urn:isbn:123>": "urn:isbn:",
    }
    assert pl.select(namespace(pl.lit(pl.Series(list(expected))))).to_series().to_list() == list(expected.values())
    assert {decoded(name) for name in ("Oreg%25C3%25B3n", "Oreg%F3n", "Orego\u0301n")} == {"Oregón"}
