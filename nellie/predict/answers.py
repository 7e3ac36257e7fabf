"""The known answers to each question of the form (entity, relation, ?)."""

import numpy as np
from scipy.sparse import csr_array

from nellie.predict.facts import Ids, Names


class Answers:
    """The known answers to link prediction queries.

    `matrix` has a row for each of the distinct `questions`, and a column for each entity.
    """

    def __init__(self, rows: Ids, names: Names) -> None:
        self._relations = 2 * len(names.properties)
        self._keys, row = np.unique(self._key(rows), return_inverse=True)
        self.questions = np.stack(np.divmod(self._keys, self._relations), axis=1)
        shape = len(self._keys), len(names.entities)
        self.matrix = csr_array((np.ones(len(rows), dtype=bool), (row, rows[:, 2])), shape=shape)

    def to(self, questions: Ids) -> tuple[Ids, Ids]:
        """Pairs of a position in `questions`, each of which must have some answer, and an entity that answers it."""
        positions, entities = self.matrix[np.searchsorted(self._keys, self._key(questions))].nonzero()
        return positions.astype(np.int64), entities.astype(np.int64)

    def _key(self, rows: Ids) -> Ids:
        return rows[:, 0] * self._relations + rows[:, 1]
