import math

import polars as pl
import pytest

from nellie.similarity.documents import bags, compare_bags


def bag(name, text):
    return bags(pl.DataFrame({"document": [name], "text": [text]}))


def test_documents_lose_case_stop_words_numbers_and_symbols():
    found = bag("d", "The ﬁsh, the FISH & 12 Café-bars in 北京")
    assert dict(found.select("token", "count").rows()) == {"fish": 2, "cafe": 1, "bars": 1, "北": 1, "京": 1}


RARE = 1 + math.log(3 / 2)


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("jaccard", 1 / 4),
        ("dice", 2 / 5),
        ("overlap", 1 / 2),
        ("weighted-jaccard", 1 / 5),
        ("tfidf", 2 / math.sqrt((4 + RARE**2) * (1 + 2 * RARE**2))),
    ],
)
def test_measures_follow_their_formulas(measure, expected):
    scores = compare_bags(bag("a", "red red green"), bag("b", "red blue black"), measure)
    assert scores.rows() == [("a", "b", pytest.approx(expected, abs=1e-6))]
