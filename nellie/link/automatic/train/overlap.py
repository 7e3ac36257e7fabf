"""How much the sources overlap, kind by kind: the odds of a pair before anything is compared."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from nellie.link.automatic import tuning
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Floats, Ints


@dataclass(frozen=True)
class Population:
    """The `source` and `kind` of each entity, and the `home` source and `size` of each kind.

    `linked` is sources by sources. A source's `room` is the factor on the odds of a second partner in it: 0 if it has
    no duplicates, 1 if it may have any number.
    """

    source: Ints
    kind: Ints
    home: Ints
    size: Floats
    linked: Flags
    room: Floats

    @property
    def repeating(self) -> Flags:
        return self.room > 0

    def room_of(self, i: Ints, j: Ints) -> Floats:
        """For each end of the pairs, its room for a second partner in the other end's source."""
        a, b = self.source[i], self.source[j]
        return np.asarray(np.maximum(self.room[np.stack([b, a])], a == b))

    def source_sizes(self) -> Floats:
        return np.maximum(np.bincount(self.home, self.size, len(self.linked)), 1)


@dataclass(frozen=True)
class Overlap:
    """The expected `matches` between kinds and between sources, and each kind's share that is `free` in each source."""

    matches: csr_matrix
    source_matches: Floats
    free: Floats

    @classmethod
    def count(cls, population: Population, i: Ints, j: Ints, slots: Ints, confidence: Floats) -> "Overlap":
        kind, source, kinds, sources = population.kind, population.source, len(population.size), len(population.linked)
        a, b = np.minimum(kind[i], kind[j]), np.maximum(kind[i], kind[j])
        between = np.bincount(source[i] * sources + source[j], confidence, sources**2).reshape(sources, sources)
        claims = np.tile(confidence, 2)
        share = claims / np.maximum(np.bincount(slots.ravel(), claims)[slots.ravel()], 1)
        cells = np.concatenate([kind[i] * sources + source[j], kind[j] * sources + source[i]])
        matched, size = np.bincount(cells, share, kinds * sources).reshape(kinds, sources), population.size[:, None]
        free = np.maximum((size - matched + tuning.PRIOR_PAIRS / 2) / (size + tuning.PRIOR_PAIRS), tuning.LEAST_FREE)
        return cls(sparse.matrix_of(a, b, (kinds, kinds), confidence), np.maximum(between, between.T), free)

    def priors(self, population: Population, i: Ints, j: Ints) -> Floats:
        """Four rows of log-odds.

        They are: of a pair by chance, with a floor; for kinds that seldom match; for few being left over; and of a pair
        by chance as it was counted.
        """
        kind, sizes, kinds = population.kind, population.source_sizes(), len(population.size)
        codes = np.minimum(kind[i], kind[j]) * kinds + np.maximum(kind[i], kind[j])
        known = sparse.distinct(codes)
        a, b = np.divmod(known, kinds)
        ours, theirs = population.home[a], population.home[b]
        rate = (self.source_matches[ours, theirs] + 0.5) / (sizes[ours] * sizes[theirs] / (1 + (ours == theirs)))
        expected = rate * population.size[a] * population.size[b] / (1 + (a == b))
        counted = np.asarray(self.matches[a, b]).ravel() if len(known) else 0
        # A lone match would only vouch for itself, and the more were to be expected the less it takes to rule it out.
        benefit = 1 / (1 + expected / tuning.FEWEST_OF_A_KIND)
        affinity = np.log((np.maximum(counted - 1, 0) + benefit) / (np.maximum(expected - 1, 0) + benefit))
        room = np.maximum(population.room[np.stack([theirs, ours])], ours == theirs)
        free = np.stack([self.free[a, theirs], self.free[b, ours]])
        few_left = -np.log(free + room * (1 - free)).sum(0) * np.exp(np.minimum(affinity, 0))
        # Among a handful, being left over says nothing.
        few_left *= 1 - tuning.PRIOR_PAIRS / (np.minimum(sizes[ours], sizes[theirs]) + tuning.PRIOR_PAIRS)
        # However few matches there are, agreement that singles an entity out of its source is no chance.
        least = np.minimum(affinity, 0) + tuning.LEAST_PRIOR - np.log(np.maximum(sizes[ours], sizes[theirs]))
        chance = np.log(rate) + affinity + few_left
        seldom = np.minimum(affinity, 0) * population.linked[ours, theirs]
        rows = np.stack([np.maximum(chance, least), seldom, few_left, chance])
        return np.asarray(rows.astype(np.float32)[:, np.searchsorted(known, codes)])
