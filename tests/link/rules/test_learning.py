import numpy as np
import polars as pl
import pytest

from benchmarks.link_methods import held_out_f1, links_by, scored_f1, split_gold
from nellie.link.rules.language.syntax import Atom, Field, written
from nellie.link.rules.learners.fitness import ExampleFitness, Examples, PseudoFitness
from nellie.link.rules.learners.space import Dimension, Space
from nellie.link.rules.learners.wombat import Search
from tests.support import shared

TABLE_6 = {
    "persons1": 1.00,
    "persons2": 0.99,
    "restaurants": 0.97,
    "dblp-acm": 0.95,
    "abt-buy": 0.44,
    "amazon-google": 0.54,
    "dbpedia-linkedmdb": 0.98,
}


@pytest.mark.slow
@pytest.mark.parametrize("task", TABLE_6)
def test_wombat_reaches_the_published_figures(task):
    shared(f"data/link/{task}")
    training, test = split_gold(task, seed=0)
    links = list(links_by(task, "wombat-simple", training))
    assert held_out_f1(links, training, test) >= TABLE_6[task] - 0.02
    assert scored_f1(task, links) >= TABLE_6[task] - 0.02


@pytest.mark.slow
def test_wombat_without_examples_copes_with_sides_of_unequal_size():
    shared("data/link/restaurants")
    assert scored_f1("restaurants", links_by("restaurants", "wombat-unsupervised", [])) >= 0.95


def truth_table(truth, size=3000):
    """Random pairs with four similarities that are 0 or 1, of which `truth` makes the examples."""
    scores = (np.random.default_rng(0).random((4, size)) < 0.4).astype(float)
    pairs = np.zeros(size, int), np.arange(size)
    same = truth(*scores.astype(bool))
    examples = Examples((pairs[0][same], pairs[1][same]), (pairs[0][:0], pairs[1][:0]), complete=0)
    atoms = [Atom("jaro", (Field(name),), (Field(name),)) for name in "abcd"]
    dimensions = [Dimension(atom, None, 100, pl.DataFrame(), 0) for atom in atoms]
    return Space(dimensions, scores, np.zeros(4), ExampleFitness(pairs, examples))


def test_the_simple_operator_subtracts():
    specification, f_measure = Search(truth_table(lambda a, b, c, d: (a | b) & ~c)).simple()
    assert f_measure == 1
    assert written(specification).count("jaro") == 3
    assert "MINUS" in written(specification)


def test_the_complete_operator_reaches_what_the_simple_one_cannot():
    space = truth_table(lambda a, b, c, d: (a | b) & (c | d))
    assert Search(space).simple()[1] < 1
    specification, f_measure = Search(space).complete()
    assert f_measure == 1
    assert [part.operator for part in (specification, *specification.parts)] == ["AND", "OR", "OR"]


def test_pruning_drops_nodes_and_loses_nothing():
    space = truth_table(lambda a, b, c, d: a & b & ~c | (d & c & ~a & ~b))
    pruning = Search(space)
    assert pruning.complete()[1] >= Search(space, pruning=False).complete()[1]
    assert pruning.pruned > 0


def test_the_pseudo_f_measure_gives_no_credit_for_a_second_partner():
    fitness = PseudoFitness((np.array([0, 1, 1]), np.array([0, 1, 2])), (2, 9))
    assert fitness.f_measure(np.array([True, True, False])) == 1
    assert fitness.f_measure(np.array([True, True, True])) == pytest.approx(0.8)
    assert fitness.best_level(np.array([90, 80, 59]), lowest=10) == (1, 70)
