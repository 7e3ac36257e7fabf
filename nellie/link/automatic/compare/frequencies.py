"""How likely a stranger is to have a value, counted among the entities of one source at a time."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints

_UNSEEN_REPEATS = 0.05


@dataclass(frozen=True)
class Frequencies:
    """The `information` in nats of each feature that a source repeats, by its hash, and that of any other."""

    hashes: Ints
    information: Floats
    unrepeated: float

    @classmethod
    def count(cls, bags: csr_matrix, hashes: Ints, source: Ints) -> "Frequencies":
        """Count entities by features. What two sources have once each may be one entity's, and is no repeat."""
        filled = np.flatnonzero(np.diff(bags.indptr))
        sizes = np.bincount(source[filled], minlength=1)
        counts = (sparse.matrix_of(source[filled], filled, (len(sizes), bags.shape[0])) @ bags).tocoo()
        holders, width = counts.data.astype(np.float64), bags.shape[1]
        # Good-Turing: how often a value that a source has once would turn up again.
        again = min((2 * np.count_nonzero(holders == 2) + _UNSEEN_REPEATS) / (np.count_nonzero(holders == 1) + 1), 1)
        repeats = np.bincount(counts.col, holders * (holders - 1), width)
        chances = np.bincount(counts.col, holders * sizes[counts.row], width)
        repeated = repeats > 0
        usual_size = max((sizes**2).sum() / max(sizes.sum(), 1), 1)
        unrepeated = float(np.log(usual_size / again))
        information = np.minimum(np.log(chances[repeated] / repeats[repeated]), unrepeated)
        return cls(hashes[repeated], information.astype(np.float32), unrepeated)

    def of(self, hashes: Ints) -> Floats:
        """The information of each of these sorted features."""
        information = np.full(len(hashes), self.unrepeated, np.float32)
        if len(hashes):
            at = np.minimum(np.searchsorted(hashes, self.hashes), len(hashes) - 1)
            known = hashes[at] == self.hashes
            information[at[known]] = self.information[known]
        return information
