import random
from itertools import product

import numpy as np
import polars as pl
import pytest

from nellie.similarity import comparison, edit_measures
from nellie.similarity.measures import compare
from nellie.similarity.soundex import soundex_code
from tests.link.rules.brute_force import TEXT


def similarity(measure, left, right):
    bound = compare(measure, pl.DataFrame({"0": [left]}), pl.DataFrame({"0": [right]}))
    return bound.scores(np.array([0]), np.array([0]))[0]


@pytest.mark.parametrize(
    ("measure", "left", "right", "expected"),
    [
        ("trigrams", "abc", "abd", 2 / 8),
        ("qgrams", "abc", "abd", 2 / 8),
        ("jaccard", "the Big Sleep", "the big Sleep", 2 / 4),
        ("cosine", "a b c d", "a", 1 / 2),
        ("overlap", "a b c d", "a e", 1 / 2),
        ("levenshtein", "kitten", "sitting", 1 / 4),
        ("jaro", "MARTHA", "MARHTA", 0.9444),
        ("jarowinkler", "Martha", "MARHTA", 0.9611),
        ("jarowinkler", "1ARTHA", "1ARHTA", 0.9444),
        ("mongeelkan", "abc xyz", "xyz abd q", (2 / 8 + 1) / 2),
        ("soundex", "Robert", "Rupert", 1),
        ("soundex", "Robert", "Rubin", 4 / 6),
        ("exactmatch", "a", "A", 0),
        ("euclidean", "1", "4", 1 / 4),
    ],
)
def test_known_values(measure, left, right, expected):
    assert similarity(measure, left, right) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("measure", ["levenshtein", "jaro", "jarowinkler"])
def test_the_index_alone_loses_nothing_among_all_short_texts(measure, monkeypatch):
    monkeypatch.setattr(edit_measures, "_MATRIX_SPEEDUP", 1e-9)
    texts = ["".join(letters) for length in range(1, 7) for letters in product("aé", repeat=length)]
    bound = compare(measure, *[pl.DataFrame({"0": texts})] * 2)
    scores = np.array([[TEXT[measure](a, b) for b in texts] for a in texts])
    for threshold in (0.2, 0.25, 1 / 3, 0.5, 0.9, 1):
        assert sum(len(left) for left, _, _ in bound.join(threshold)) == (scores >= threshold - 1e-9).sum()


def test_soundex_codes_have_six_places_from_the_first_consonant():
    assert [soundex_code(name) for name in ("Miller", "Ashcraft", "eye")] == ["M46000", "S26130", "000000"]


def misspelt_names(seed, count):
    generator, common = random.Random(seed), random.Random(0)
    letters = "abcdefghijklmnopqrstuvwxyzéß東京"
    words = ["".join(common.choices(letters, k=common.randint(1, 7))) for _ in range(150)]
    names = [" ".join(common.choices(words, k=common.randint(1, 4))) for _ in range(count)]
    return ["".join(generator.choice(letters) if generator.random() < 0.04 else c for c in name) for name in names]


@pytest.mark.parametrize("measure", sorted(TEXT))
def test_joins_lose_nothing_on_lists_long_enough_for_the_filters_to_be_used(measure, monkeypatch):
    monkeypatch.setattr(comparison.blocks, "__defaults__", (2000,))
    monkeypatch.setattr(comparison, "BLOCK", 2000)
    left, right = misspelt_names(1, 120), misspelt_names(2, 120)
    bound = compare(measure, pl.DataFrame({"0": left}), pl.DataFrame({"0": right}))
    scores = {(i, j): TEXT[measure](a, b) for (i, a), (j, b) in product(enumerate(left), enumerate(right))}
    for threshold in (0.2, 1 / 3, 0.5, 0.7, 0.85, 0.95, 0.99, 1):
        found = [pair for i, j, _ in bound.join(threshold) for pair in zip(i.tolist(), j.tolist(), strict=True)]
        assert sorted(found) == [pair for pair, score in scores.items() if score >= threshold - 1e-9]
    assert bound.work(1) < len(scores) / (4 if measure == "soundex" else 10)
