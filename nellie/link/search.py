"""Candidate pairs from an index of all that is said of each entity, so that no step looks at all pairs."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, hstack

from nellie.link.describe import is_context
from nellie.link.layout import Holds
from nellie.link.records import Records
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints
from nellie.similarity.tokens import TRIGRAMS, Rarity

FieldWeights = tuple[dict[str, float], dict[str, float]]

NEAREST = 6
_UNPAIRED_WEIGHT = 0.4
_AGREEING = 0.7
_WORDS_OF_A_NAME = 6
_KEY_WEIGHT = 0.4
_EFFORT_IN_ALL = 60_000_000
_LEAST_EFFORT = 600


@dataclass(frozen=True)
class Index:
    """A unit vector for each entity of each side: trigrams, then the words of `Tokens.hashes`."""

    vectors: tuple[csr_matrix, csr_matrix]
    words: Rarity
    trigrams: Rarity

    def similarity(self, i: Ints, j: Ints) -> Floats:
        return sparse.paired_products(*self.vectors, i, j)


def first_weights(records: Records) -> FieldWeights:
    """What each field counts for, before anything is known of the other source."""
    left, right = (
        {
            name: 0.1 if field.holds == Holds.ROW_NUMBER else 0.4 if is_context(name) else 0.7 if " " in name else 1.0
            for name, field in side.fields.items()
        }
        for side in records.sides
    )
    return left, right


def reweighted(weights: FieldWeights, agreements: list[tuple[str, str, float]]) -> FieldWeights:
    """Fields that seldom agree with their counterpart in the other source, or have none, only blur the search."""
    if not agreements:
        return weights
    trust: FieldWeights = ({}, {})
    for a, b, agreement in sorted(agreements, key=lambda pair: pair[2]):
        trust[0][a] = trust[1][b] = min((agreement / _AGREEING) ** 0.5, 1)
    left, right = (
        {name: min(weight, max(trust[side].get(name, 0), _UNPAIRED_WEIGHT)) for name, weight in weights[side].items()}
        for side in (0, 1)
    )
    return left, right


def build_index(records: Records, weights: FieldWeights, counted: tuple[Rarity, Rarity] | None = None) -> Index:
    tokens = records.tokens
    bags = [_weighted_values(records, side, weights[side]) for side in (0, 1)]
    plain = [(bag @ tokens.words).tocsr() for bag in bags]
    words = [own + _KEY_WEIGHT * (bag @ tokens.keys) for own, bag in zip(plain, bags, strict=True)]
    trigrams = [own @ tokens.trigrams_of_words for own in plain]
    all_trigrams = np.arange(TRIGRAMS)
    word_rarity, trigram_rarity = counted or (rarity_in(words, tokens.hashes), rarity_in(trigrams, all_trigrams))
    by_word, by_trigram = word_rarity.of(tokens.hashes), trigram_rarity.of(all_trigrams)
    left, right = (
        sparse.unit_rows(hstack([_weighted(trigrams[side], by_trigram), _weighted(words[side], by_word)], "csr"))
        for side in (0, 1)
    )
    left.sort_indices()
    right.sort_indices()
    return Index((left, right), word_rarity, trigram_rarity)


def rarity_in(matrices: list[csr_matrix], hashes: Ints) -> Rarity:
    """A word that each side has once is as rare as can be, so the sides' counts are not added."""
    counts = np.maximum(*(sparse.column_counts(matrix) for matrix in matrices))
    documents = max(int(np.count_nonzero(np.diff(matrix.indptr))) for matrix in matrices)
    return Rarity.count(hashes, counts, max(documents, 1))


def nearest(queries: csr_matrix, targets: csr_matrix, population: int, most: int) -> tuple[Ints, Ints, Floats]:
    """The few most similar targets of each query, with their cosines. Larger populations get fewer each."""
    count = min(most, most if population < 10_000 else 4 if population < 60_000 else 2)
    effort = max(_EFFORT_IN_ALL // max(population, 1), _LEAST_EFFORT)
    i, j, _ = sparse.top_matches(queries, targets, count * 2, effort)
    cosines = sparse.paired_products(queries, targets, i, j)
    best = sparse.ranks(i, cosines) < count
    return i[best], j[best], cosines[best]


def crowding(entities: Ints, similarity: Floats, size: int) -> Floats:
    """How like each entity its fifth-best candidate is. Among many look-alikes, a likeness says less."""
    fifth = sparse.ranks(entities, similarity) == 4
    found = np.zeros(size, np.float32)
    found[entities[fifth]] = similarity[fifth]
    return found


def pair_codes(i: Ints, j: Ints) -> Ints:
    """A pair of positions as one number, so that sets of pairs are sorted arrays."""
    return np.asarray((i.astype(np.int64) << 32) | j.astype(np.int64))


def ends(codes: Ints) -> tuple[Ints, Ints]:
    return codes >> 32, codes & 0xFFFFFFFF


def _weighted_values(records: Records, side: int, weights: dict[str, float]) -> csr_matrix:
    """Entities by values. A long text or a long list counts for no more than a name."""
    lengths = np.diff(records.tokens.words.indptr)
    fields = records.sides[side].fields
    shares = [np.zeros(0)]
    for name, field in fields.items():
        _, entity = np.unique(field.entities, return_inverse=True)
        words = np.bincount(entity, lengths[field.values])[entity]
        shares.append(weights.get(name, 0.3) / np.sqrt(np.maximum(words / _WORDS_OF_A_NAME, 1)))
    shape = (records.sides[side].size, len(lengths))
    return sparse.matrix_of(*records.sides[side].cells(fields), shape, np.concatenate(shares) ** 2)


def _weighted(squares: csr_matrix, rarity: Floats) -> csr_matrix:
    return sparse.unit_rows(sparse.rescaled(squares, np.sqrt(squares.data) * rarity[squares.indices]))
