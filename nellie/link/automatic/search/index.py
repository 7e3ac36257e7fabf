"""Candidate pairs from an index of all that is said of each entity, so that no step looks at all pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, hstack

from nellie.link.automatic.describe.encoded import Records
from nellie.link.automatic.describe.fields import is_context
from nellie.link.automatic.describe.source_layout import Holds
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints
from nellie.similarity.tokens import TRIGRAMS, Rarity
from nellie.tasks.runner import for_both_sides, run_tasks

FieldWeights = tuple[dict[str, float], dict[str, float]]

NEAREST = 6
_UNPAIRED_WEIGHT = 0.4
_AGREEING = 0.7
_WORDS_OF_A_NAME = 6
_KEY_WEIGHT = 0.4
_EFFORT_IN_ALL = 40_000_000
_LEAST_EFFORT = 400
_QUERIES_AT_ONCE, _MOST_PIECES = 2500, 32
_MANY_ENTITIES = 100_000
_MANY_WORDS = 12


@dataclass(frozen=True)
class Index:
    """A unit vector for each entity of each side: trigrams, then the words that `hashes` names."""

    vectors: tuple[csr_matrix, csr_matrix]
    hashes: Ints
    words: Rarity
    trigrams: Rarity
    spelled: bool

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


def build_index(records: Records, weights: FieldWeights, like: Index | None = None) -> Index:
    """With `like`, features weigh what they do in that index."""
    tokens, all_trigrams = records.tokens, np.arange(TRIGRAMS)
    both, names = tokens.words + _KEY_WEIGHT * tokens.keys, [list(side.fields) for side in records.sides]
    words = for_both_sides(lambda side: _weighted_values(records, side, weights[side], names[side]) @ both)
    word_rarity = like.words if like else rarity_in(words, tokens.hashes)
    # Where there are many entities with many words each, a typo does not hide a pair, and trigrams cost too much.
    size, entries = sum(matrix.shape[0] for matrix in words), sum(matrix.nnz for matrix in words)
    spelled = like.spelled if like else size < _MANY_ENTITIES or entries < _MANY_WORDS * size
    own = [[name for name in side if spelled and not is_context(name)] for side in names]
    trigrams = for_both_sides(
        lambda side: _weighted_values(records, side, weights[side], own[side]) @ tokens.words @ tokens.trigrams_of_words
    )
    trigram_rarity = like.trigrams if like else rarity_in(trigrams, all_trigrams)
    by_word, by_trigram = word_rarity.of(tokens.hashes), trigram_rarity.of(all_trigrams)

    def vectors(side: int) -> csr_matrix:
        found = sparse.unit_rows(
            hstack([_weighted(trigrams[side], by_trigram), _weighted(words[side], by_word)], "csr")
        )
        found.sort_indices()
        return found

    return Index(for_both_sides(vectors), tokens.hashes, word_rarity, trigram_rarity, spelled)


def rarity_in(matrices: Sequence[csr_matrix], hashes: Ints) -> Rarity:
    """A word that each side has once is as rare as can be, so the sides' counts are not added."""
    counts = np.maximum(*(sparse.column_counts(matrix) for matrix in matrices))
    documents = max(int(np.count_nonzero(np.diff(matrix.indptr))) for matrix in matrices)
    return Rarity.count(hashes, counts, max(documents, 1))


def nearest(queries: csr_matrix, targets: csr_matrix, population: int, most: int) -> tuple[Ints, Ints]:
    """The few most similar targets of each query. Larger populations get fewer each."""
    count = min(most, most if population < 10_000 else 5 if population < 50_000 else 2)
    effort = max(_EFFORT_IN_ALL // max(population, 1), _LEAST_EFFORT)
    # Each piece also has a cost that grows with the index, so their number is bounded.
    step = max(_QUERIES_AT_ONCE, queries.shape[0] // _MOST_PIECES + 1)
    starts = range(0, queries.shape[0], step)
    pieces = [queries[start : start + step] for start in starts]
    found = run_tasks(_nearest, (targets, targets.T.tocsr(), count, effort), pieces, [piece.nnz for piece in pieces])
    return np.concatenate([i + start for (i, _), start in zip(found, starts, strict=True)]), np.concatenate(
        [j for _, j in found]
    )


def _nearest(shared: tuple[csr_matrix, csr_matrix, int, int], queries: csr_matrix) -> tuple[Ints, Ints]:
    targets, postings, count, effort = shared
    i, j, _ = sparse.top_matches(queries, postings, count * 2, effort)
    best = sparse.ranks(i, sparse.paired_products(queries, targets, i, j)) < count
    return i[best], j[best]


def crowding(entities: Ints, similarity: Floats, size: int) -> Floats:
    """How like each entity its third to fifth candidates are. Among many look-alikes, a likeness says less."""
    further = np.isin(sparse.ranks(entities, similarity), (2, 3, 4))
    return (np.bincount(entities[further], similarity[further], size) / 3).astype(np.float32)


def room(crowded: tuple[Floats, Floats], i: Ints, j: Ints) -> Floats:
    """Above 0 for pairs with few look-alikes; but in sources so small that nothing has any, that is no merit."""
    usual = min(4 * float(crowded[0].mean() + crowded[1].mean()), 1)
    return np.asarray(usual - 2 * (crowded[0][i] + crowded[1][j]))


def pair_codes(i: Ints, j: Ints) -> Ints:
    """A pair of positions as one number, so that sets of pairs are sorted arrays."""
    return np.asarray((i.astype(np.int64) << 32) | j.astype(np.int64))


def ends(codes: Ints) -> tuple[Ints, Ints]:
    return codes >> 32, codes & 0xFFFFFFFF


def _weighted_values(records: Records, side: int, weights: dict[str, float], names: list[str]) -> csr_matrix:
    """Entities by values. A long text or a long list counts for no more than a name."""
    lengths = np.diff(records.tokens.words.indptr)
    fields = {name: records.sides[side].fields[name] for name in names}
    shares = [np.zeros(0)]
    for name, field in fields.items():
        entity = np.cumsum(np.diff(field.entities, prepend=0) > 0)
        words = np.bincount(entity, lengths[field.values])[entity]
        shares.append(weights.get(name, 0.3) / np.sqrt(np.maximum(words / _WORDS_OF_A_NAME, 1)))
    shape = (records.sides[side].size, len(lengths))
    return sparse.matrix_of(*records.sides[side].cells(fields), shape, np.concatenate(shares) ** 2)


def _weighted(squares: csr_matrix, rarity: Floats) -> csr_matrix:
    return sparse.unit_rows(sparse.rescaled(squares, np.sqrt(squares.data) * rarity[squares.indices]))
