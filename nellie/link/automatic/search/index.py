"""An index of all that is said of each entity, so that no step looks at all pairs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, hstack

from nellie.link.automatic import tuning
from nellie.link.automatic.describe.encoded import FieldName, Records
from nellie.link.automatic.describe.fields import is_context
from nellie.link.automatic.describe.source_layout import Holds
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints
from nellie.similarity.tokens import TRIGRAMS, Rarity

_MANY_WORDS = 2_000_000


@dataclass(frozen=True)
class Index:
    """A TF-IDF unit vector for each entity: trigrams if it is `spelled`, then the words that `hashes` names."""

    vectors: csr_matrix
    weights: Mapping[FieldName, float]
    hashes: Ints
    words: Rarity
    trigrams: Rarity
    spelled: bool

    def similarity(self, i: Ints, j: Ints) -> Floats:
        return sparse.paired_products(self.vectors, self.vectors, i, j)


def field_weights(records: Records) -> dict[FieldName, float]:
    """What each field counts for in the search, before anything is known of its counterparts."""
    return {
        name: tuning.CONTEXT_WEIGHT if is_context(name.path) else tuning.PART_WEIGHT if " " in name.path else 1.0
        for name, field in records.fields.items()
        if field.holds != Holds.ROW_NUMBER
    }


def build_index(records: Records, weights: Mapping[FieldName, float], like: Index | None = None) -> Index:
    """Index the fields that have a weight. With `like`, words and trigrams weigh what they do in that index."""
    tokens, all_trigrams = records.tokens, np.arange(TRIGRAMS)
    words = _weighted_values(records, weights) @ (tokens.words + tuning.KEY_WEIGHT * tokens.keys)
    # Among so many words a typo does not hide a pair, and trigrams cost too much.
    spelled = like.spelled if like else words.nnz < _MANY_WORDS
    own = {name: weight for name, weight in weights.items() if spelled and not is_context(name.path)}
    trigrams = _weighted_values(records, own) @ tokens.words @ tokens.trigrams_of_words
    by_word = like.words if like else rarity_in(words, tokens.hashes)
    by_trigram = like.trigrams if like else rarity_in(trigrams, all_trigrams)
    halves = [_weighted(trigrams, by_trigram.of(all_trigrams)), _weighted(words, by_word.of(tokens.hashes))]
    vectors = sparse.unit_rows(hstack(halves, "csr"))
    vectors.sort_indices()
    return Index(vectors, weights, tokens.hashes, by_word, by_trigram, spelled)


def rarity_in(bags: csr_matrix, hashes: Ints) -> Rarity:
    return Rarity.count(hashes, sparse.column_counts(bags), max(int(np.count_nonzero(np.diff(bags.indptr))), 1))


def _weighted_values(records: Records, weights: Mapping[FieldName, float]) -> csr_matrix:
    """Entities by values, with squared weights. A long text or a long list counts for no more than a name."""
    lengths = np.diff(records.tokens.words.indptr)
    fields = {name: records.fields[name] for name in weights if name in records.fields}
    shares = [np.zeros(0)]
    for name, field in fields.items():
        entity = np.cumsum(np.diff(field.entities, prepend=0) > 0)
        words = np.bincount(entity, lengths[field.values])[entity]
        shares.append(weights[name] ** 2 / np.maximum(words / tuning.WORDS_OF_A_NAME, 1))
    return sparse.matrix_of(*records.cells(fields), (records.size, len(lengths)), np.concatenate(shares))


def _weighted(squares: csr_matrix, rarity: Floats) -> csr_matrix:
    return sparse.unit_rows(sparse.rescaled(squares, np.sqrt(squares.data) * rarity[squares.indices]))
