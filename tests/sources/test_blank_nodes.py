import re

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyoxigraph import CanonicalizationAlgorithm, Dataset, RdfFormat, parse

from nellie.sources.blank_nodes import relabel
from tests.sources.staging import ntriples, read


def labelled(triples):
    return set(relabel(pl.DataFrame(triples, ["s", "p", "o"], orient="row").with_columns(scope=0), "a").rows())


def shape(triples):
    dataset = Dataset(parse(ntriples(map(" ".join, triples)), RdfFormat.N_TRIPLES))
    dataset.canonicalize(CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


def labels(triples):
    return set(re.findall(r"_:\w+", " ".join(triples)))


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.tuples(st.integers(-1, 5), st.sampled_from("pq"), st.integers(-1, 5)), max_size=9), st.randoms())
def test_labels_keep_the_graph_and_ignore_order_and_spelling(edges, random):
    def spelled(names):
        return [tuple(f"<a:{x}>" if x in (-1, "p", "q") else f"_:n{names[x]}" for x in edge) for edge in edges]

    edges = [edge for edge in edges if edge[::2] != (-1, -1)] + [(0, "p", -1)]
    original, other = spelled(range(6)), spelled(random.sample(range(6), 6))
    random.shuffle(other)
    assert shape(labelled(original)) == shape(original)
    assert labelled(other) == labelled(original)


def test_twins_and_rings_stay_apart(tmp_path):
    twins = "<a:s> <a:p> " + ", ".join(["[ <a:q> [ <a:r> 1 ], [ <a:r> 1 ] ]"] * 200) + " .\n"
    rings = [f"_:r{size}x{i} <a:n> _:r{size}x{(i + 1) % size} .\n" for size in (3, 6) for i in range(size)]
    found = read(tmp_path, "a.ttl", twins + "".join(rings))
    assert len(labels(found)) == 609
    assert all(re.fullmatch("_:[1-9a-f][0-9a-f]{31}", label) for label in labels(found))
    assert read(tmp_path, "a.ttl", "".join(reversed(rings)) + twins) == found


def test_an_edit_relabels_only_its_surroundings(tmp_path):
    items = " ".join(map(str, range(50)))
    before = read(tmp_path, "a.ttl", f"<a:s> <a:p> ({items}), [], [] .")
    after = read(tmp_path, "a.ttl", f"<a:s> <a:p> ({items.replace(' 20 ', ' 99 ')}), [], [] .")
    assert len(labels(after) - labels(before)) == 1


def test_sources_share_no_label(tmp_path):
    first, second = (labels(read(tmp_path, "a.nt", "_:b <a:p> _:c .", name=name)) for name in "ab")
    assert len(first | second) == 4


def test_blank_nodes_in_triple_terms(tmp_path):
    content = '_:a <a:p> <<( _:b <a:q> "_:b" )>> .\n_:b <a:r> <a:o> .\n<a:s> <a:p> <<( <a:s> <a:p> <a:o> )>> .\n'
    found = read(tmp_path, "a.nt", content)
    assert len(labels(found) - {"_:b"}) == 2
    assert any('"_:b"' in triple for triple in found)
    assert read(tmp_path, "a.nt", content.replace("_:b <", "_:z <")) == found
    assert len(read(tmp_path, "a.nt", content.splitlines()[2])) == 1
