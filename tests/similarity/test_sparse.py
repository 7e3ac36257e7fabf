import numpy as np
from scipy.sparse import csr_matrix, random

from nellie.similarity.sparse import best_of_others, paired_products, ranks, top_matches

LEFT, RIGHT = (random(40, 30, 0.3, "csr", np.float32, seed) for seed in (1, 2))
PRODUCTS = (LEFT @ RIGHT.T).toarray()


def test_top_matches_are_exact_with_enough_effort():
    queries, targets, _ = top_matches(LEFT, RIGHT.T.tocsr(), 1, 10_000)
    assert targets.tolist() == PRODUCTS.argmax(axis=1)[queries].tolist()
    assert len(queries) == 40


def test_a_feature_that_everything_has_is_not_searched():
    everywhere = csr_matrix(np.ones((100, 1), np.float32))
    assert len(top_matches(everywhere, everywhere.T.tocsr(), 3, 10)[0]) == 0


def test_paired_products():
    i, j = np.arange(40), np.arange(40)[::-1]
    assert np.allclose(paired_products(LEFT, RIGHT, i, j), PRODUCTS[i, j])


def test_standing_within_groups():
    groups, scores = np.array([1, 0, 1, 2, 2]), np.array([0.2, 0.5, 0.9, 0.4, 0.4])
    assert ranks(groups, scores).tolist() == [1, 0, 0, 0, 1]
    assert best_of_others(groups, scores).tolist() == [0.9, 0, 0.2, 0.4, 0.4]
