"""The queue and the answers, through the Python API."""

import polars as pl
import pytest

from nellie import NellieError
from tests.operations.review.inns import CAFE, DOUBTFUL, LION, OAK, SWAN, A, decided, pairs_of


def test_the_queue_has_the_doubtful_pairs_nearest_to_even_odds_first(inns):
    table = inns.review()
    assert set(pairs_of(table)) == DOUBTFUL
    assert table["confidence"].is_sorted()
    assert table.height == inns.status().last_run.to_review
    assert pairs_of(inns.review(limit=2)) == pairs_of(table)[:2]
    with pytest.raises(NellieError, match="1 or more"):
        inns.review(limit=0)


def test_a_row_has_both_sides_and_the_evidence(inns):
    table = inns.review()
    assert table.columns[:3] == ["left", "right", "same"]
    row = table.row(by_predicate=pl.col("left") == SWAN[0], named=True)
    assert (row["same"], row["left_source"], row["right_source"], row["linked"]) == (None, "a", "b", "yes")
    assert (row["left: sign"], row["right: sign"]) == ("Black Swan Tavern", "Black Swan Tavern Inn")
    assert (row["left: town"], row["right: town"]) == ("York", "Hull")
    assert "trigrams" in row["evidence"]


def test_answers_leave_the_queue_at_once_and_the_next_run_applies_them(inns):
    taken = inns.answer([(*LION, True), (*SWAN, "No"), (*CAFE, None)])
    assert (taken.same, taken.different, taken.skipped) == (1, 1, 1)
    assert set(pairs_of(inns.review())) == DOUBTFUL - {LION, SWAN}
    assert inns.run().to_review == 2
    assert inns.explain(*LION).same
    assert not inns.explain(*SWAN).same
    assert set(pairs_of(inns.review())) == DOUBTFUL - {LION, SWAN}


@pytest.mark.parametrize("same", [True, False])
def test_a_pair_that_earlier_answers_imply_is_not_asked(inns, same):
    inns.answer([(LION[0], OAK[0], True), (OAK[0], LION[1], same)])
    assert set(pairs_of(inns.review())) == DOUBTFUL - {LION}


def test_of_two_pairs_that_one_answer_settles_only_one_is_asked(inns):
    inns.answer([(LION[0], SWAN[0], True), (LION[1], SWAN[1], True)])
    assert len({LION, SWAN} & set(pairs_of(inns.review()))) == 1


def test_a_later_answer_replaces_an_earlier_one(inns):
    inns.answer([(*LION, True), (*SWAN, True)])
    taken = inns.answer([{"left": LION[1], "right": LION[0], "same": "no"}, (*SWAN, "yes")])
    assert (taken.changed, taken.repeated) == (1, 1)
    assert decided() == {LION[::-1]: "different", SWAN: "same"}


def test_a_frame_goes_back_as_it_came(inns):
    inns.answer(inns.review().with_columns(same=pl.col("left: town") == pl.col("right: town")))
    assert decided() == {LION: "same", SWAN: "different"}


@pytest.mark.extra("predict")  # which brings pandas
def test_so_does_a_pandas_frame(inns):
    frame = inns.review(pandas=True)
    frame.loc[frame["left"] == LION[0], "same"] = True
    frame.loc[frame["left"] == SWAN[0], "same"] = "no"
    inns.answer(frame)
    assert decided() == {LION: "same", SWAN: "different"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(*SWAN, "maybe")], 'Answer 2: `same` is "maybe"'),
        ([(f"{A}typo", SWAN[1], "yes")], "Answer 2: No source mentions"),
        ([("", SWAN[1], "yes")], "`left` is empty"),
        ([(SWAN[0], SWAN[0], "no")], "the same IRI"),
        ([(*LION[::-1], "no")], "Answer 1 has the other answer"),
        ([(LION[1], OAK[0], "yes"), (OAK[0], LION[0], "no")], "accepted links give"),
        ([SWAN], "Give all three"),
    ],
)
def test_one_bad_answer_stores_none(inns, rows, message):
    with pytest.raises(NellieError, match=message):
        inns.answer([(*LION, "yes"), *rows])
    assert decided() == {}
