"""An index of all that is said of each entity, so that no step looks at all pairs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix, hstack

from nellie.link.automatic import tuning
from nellie.link.automatic.describe.encoded import FieldName, Records
from nellie.link.automatic.describe.fields import is_context
from nellie.link.automatic.describe.source_layout import Holds
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints
from nellie.similarity.tokens import TRIGRAMS, Rarity
from nellie.tasks.memory import in_parts
from nellie.tasks.spill import spilled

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

    @cached_property
    def postings(self) -> csr_matrix:
        """The vectors by feature."""
        return spilled(self.vectors.T.tocsr())

    def __getstate__(self) -> dict[str, object]:
        # The postings are made sooner than they are saved and loaded.
        return {name: value for name, value in vars(self).items() if name != "postings"}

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
    values = _weighted_values(records, weights)
    parts = in_parts(records.size, values.nnz / max(records.size, 1) / 2 + 1)
    features = sparse.stacked(
        tokens.words[rows] + tuning.KEY_WEIGHT * tokens.keys[rows] for rows in in_parts(len(records.written), 0.2)
    )
    words = [spilled(values[rows] @ features) for rows in parts]
    # Among so many words a typo does not hide a pair, and trigrams cost too much.
    spelled = like.spelled if like else sum(part.nnz for part in words) < _MANY_WORDS
    own = _weighted_values(records, {name: w for name, w in weights.items() if spelled and not is_context(name.path)})
    trigrams = [own[rows] @ tokens.words @ tokens.trigrams_of_words for rows in parts]
    by_word = like.words if like else rarity_in(words, tokens.hashes)
    by_trigram = like.trigrams if like else rarity_in(trigrams, all_trigrams)
    rarities = by_trigram.of(all_trigrams), by_word.of(tokens.hashes)

    def vectors_of(*halves: csr_matrix) -> csr_matrix:
        found = sparse.unit_rows(hstack(list(map(_weighted, halves, rarities)), "csr"))
        found.sort_indices()
        return found

    vectors = sparse.stacked(map(vectors_of, trigrams, words))
    return Index(vectors, weights, tokens.hashes, by_word, by_trigram, spelled)


def rarity_in(bags: Sequence[csr_matrix], hashes: Ints) -> Rarity:
    """The rarity of each feature among entities, which come in blocks of entities by features."""
    counts = np.zeros(len(hashes), np.int64)
    for block in bags:
        # bincount would copy the indices, at twice their size.
        np.add.at(counts, block.indices, 1)
    return Rarity.count(hashes, counts, max(sum(int(np.count_nonzero(np.diff(block.indptr))) for block in bags), 1))


def _weighted_values(records: Records, weights: Mapping[FieldName, float]) -> csr_matrix:
    """Entities by values, with squared weights. A long text or a long list counts for no more than a name."""
    lengths = np.diff(records.tokens.words.indptr)
    fields = {name: records.fields[name] for name in weights if name in records.fields}
    shares = [np.zeros(0)]
    for name, field in fields.items():
        entity = np.cumsum(np.diff(field.entities, prepend=0) > 0)
        words = np.bincount(entity, lengths[field.values])[entity]
        shares.append(weights[name] ** 2 / np.maximum(words / tuning.WORDS_OF_A_NAME, 1))
    return spilled(sparse.matrix_of(*records.cells(fields), (records.size, len(lengths)), np.concatenate(shares)))


def _weighted(squares: csr_matrix, rarity: Floats) -> csr_matrix:
    return sparse.unit_rows(sparse.rescaled(squares, np.sqrt(squares.data) * rarity[squares.indices]))
