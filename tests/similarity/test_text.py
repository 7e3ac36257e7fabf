import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nellie.similarity.text import local_names, normalise


def test_spellings_of_one_name_become_equal():
    written = ["Dragør", "DRAGOR!", "Москва", "O'Brien &amp; Sons", "《Li·Na》", None]
    assert normalise(pl.Series(written)).to_list() == ["dragor", "dragor", "moskva", "obrien sons", "li na", None]


def test_local_names_are_words():
    iris = ["<http://x.example/a#birthPlace>", "<http://x.example/S%C3%A3o_Paulo/>", "<urn:x:name>"]
    assert local_names(pl.Series(iris)).to_list() == ["birth Place", "São Paulo", "name"]


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.text(), min_size=1))
def test_normalising_twice_changes_nothing(texts):
    once = normalise(pl.Series(texts))
    assert normalise(once).equals(once)
