"""The pairs that are sure enough, before any training, to pair fields on."""

import re

import numpy as np
from scipy.sparse import csr_matrix

from nellie.link.automatic import tuning
from nellie.link.automatic.describe.encoded import FieldName, Records
from nellie.link.automatic.describe.fields import is_context
from nellie.link.automatic.describe.source_layout import CALLED_NAME
from nellie.link.automatic.search.index import Index
from nellie.link.automatic.search.nearest import pack_pairs, slots_of
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Ints


def seeds_among(i: Ints, j: Ints, index: Index, records: Records, source: Ints) -> Ints:
    """Packed pairs whose entities are each other's best in their sources, for one of them by a clear margin."""
    kept = ~_names_a_part(i, j, records)
    i, j = i[kept], j[kept]
    similarity = index.similarity(i, j)
    rivals = sparse.best_of_others(slots_of(i, j, source).ravel(), np.tile(similarity, 2)).reshape(2, -1)
    clear = (similarity >= tuning.SEED_SIMILARITY) & (rivals.min(0) < tuning.SEED_RUNNER_UP * similarity)
    return np.asarray(pack_pairs(i, j)[clear & (similarity >= rivals.max(0))])


def _names_a_part(i: Ints, j: Ints, records: Records) -> Flags:
    """The pairs in which one entity is named like a part of the other, and has no word of the other's own name.

    A town is not the university that has its seat there, however much of the university's description it fills.
    """
    of_parts = [name for name in records.fields if " " in name.path and not is_context(name.path)]
    if not of_parts:
        return np.zeros(len(i), np.bool_)

    def words(fields: list[FieldName]) -> csr_matrix:
        return sparse.unions(records.incidence(fields), records.tokens.words)

    parts = words(of_parts)
    names = words([name for name in records.fields if " " not in name.path and re.search(CALLED_NAME, name.path)])
    own = csr_matrix(names - names.multiply(parts))
    owner, other = np.concatenate([i, j]), np.concatenate([j, i])
    like_part, like_owner = (sparse.paired_products(bags, names, owner, other) > 0 for bags in (parts, own))
    return np.asarray((like_part & ~like_owner & (np.diff(own.indptr) > 0)[owner]).reshape(2, -1).any(0))
