"""The sample is fair, and its interval holds the truth as often as it claims."""

import random
from collections import Counter
from functools import cache
from itertools import combinations, islice, pairwise

import polars as pl
import pytest
from scipy.stats import chisquare

from nellie import NellieError
from nellie.operations.review.sampling import MergedPairs, precision_interval, reached
from tests.operations.review.inns import DOUBTFUL, LION, OAK, SWAN, pairs_of
from tests.projects import make_project
from tests.support import nellie


def chains(*clusters):
    rows = [(f"<{a}>", f"<{b}>") for members in clusters for a, b in pairwise(members)]
    return pl.DataFrame(rows, {"left": pl.String, "right": pl.String}, orient="row")


def test_every_merged_pair_is_drawn_once_and_as_likely_as_any_other():
    merged = MergedPairs(chains("abcde", "fg", "hij"), given=chains("bd", "hij"))
    expected = {frozenset(pair) for pair in [*combinations("abcde", 2), "fg"]} - {frozenset("bd")}
    assert Counter(map(frozenset, merged.shuffled("any"))) == Counter(expected)
    drawn = Counter(frozenset(pair) for seed in range(2000) for pair in islice(merged.shuffled(str(seed)), 3))
    assert chisquare([drawn[pair] for pair in expected]).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("skipping", [0, 0.5])
@pytest.mark.parametrize(("size", "strays"), [(20, 1), (100, 1), (100, 12), (300, 40)])
def test_the_interval_covers_the_truth_in_95_of_100_samples(size, strays, skipping):
    """Clusters of 2 to 11 with a stray member in some. The person skips that share of the wrong pairs."""
    clusters = [[f"{number}.{member}" for member in range(2 + number % 10)] for number in range(40)]
    for number in range(strays):
        clusters[-1 - number].append(f"stray{number}.0")
    merged, chance = MergedPairs(chains(*clusters), chains()), random.Random(0)
    interval = cache(lambda answers: precision_interval(answers, merged.count))

    def is_right(pair):
        return len({end.partition(".")[0] for end in pair}) == 1

    truth, covered = sum(map(is_right, merged.shuffled("all"))) / merged.count, 0
    for seed in range(1000):
        sample = islice(merged.shuffled(str(seed)), size)
        answers = reached([is_right(pair) or (None if chance.random() < skipping else False) for pair in sample])
        low, high = interval(tuple(sorted(answers, key=str)))
        covered += low <= truth <= high
    assert covered >= 950


def test_the_interval_is_no_wider_than_the_textbooks():
    """In a huge population it is Clopper and Pearson's."""
    assert precision_interval([True] * 90 + [False] * 10, 10**7) == pytest.approx((0.8238, 0.9510), abs=1e-4)


def test_a_sample_has_sure_links_too_and_no_opinion(inns):
    sample = inns.review(spot_check=True)
    assert set(pairs_of(sample)) == DOUBTFUL | {OAK}
    assert not {"confidence", "evidence", "why", "linked"} & set(sample.columns)


def test_a_spot_check_goes_on_where_it_stopped_and_outlasts_the_run(inns):
    first = pairs_of(inns.review(spot_check=True, limit=3))
    assert inns.status().spot_check is None
    check = inns.answer([(*first[0], True), (*first[1], False)]).spot_check
    assert (check.right, check.wrong, check.waiting, check.population, check.precision) == (1, 1, 1, 5, 0.5)
    assert (check.low, check.high) == (0.2, 0.8)
    assert pairs_of(inns.review(spot_check=True)) == first[2:]
    assert inns.run().version == 2
    assert inns.status().spot_check == check
    assert "Spot check of version 1: measured precision 50.0%, 95% interval 20.0% to 80.0%" in nellie("status").stdout
    assert not set(first[:2]) & set(pairs_of(inns.review(spot_check=True)))


def test_a_skipped_pair_widens_the_interval(inns):
    sample = pairs_of(inns.review(spot_check=True))
    check = inns.answer([(*pair, None if pair == sample[1] else True) for pair in sample]).spot_check
    assert (check.skipped, check.precision, check.low, check.high) == (1, 1, 0.8, 1)


def test_chosen_pairs_measure_nothing(inns):
    assert inns.answer([(*LION, True), (*SWAN, False)]).spot_check is None
    assert inns.status().spot_check is None


def test_stated_links_are_not_checked(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .", b="b:1 x:n 2 ; owl:sameAs a:1 .")
    assert project.run().estimate is None
    with pytest.raises(NellieError, match="nothing to spot-check"):
        project.review(spot_check=True)
