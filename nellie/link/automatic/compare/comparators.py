"""A channel compares one kind of fact about two entities, and gives measures that only ever speak for a match.

Each starts with `present`, which costs what a complete disagreement costs; the other measures earn it back.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import OSA
from rapidfuzz.process import cpdist
from scipy.sparse import csr_matrix

from nellie.link.automatic.compare.categories import Glossary
from nellie.link.automatic.compare.field_pairs import closeness
from nellie.link.automatic.describe.encoded import Records
from nellie.link.automatic.search.index import rarity_in
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints
from nellie.similarity.tokens import TRIGRAMS, Rarity
from nellie.similarity.values import kilometres

_LONGEST_EDITED = 60
_DISTANCES_KM = (0.03, 0.3, 2, 10, 50, 300)


def ramps(measure: Floats, *knots: float) -> list[Floats]:
    """The measure cut into pieces that each rise from 0 to 1, so that weights on them draw any rising curve."""
    return [np.clip((measure - low) / (high - low), 0, 1) for low, high in pairwise(knots)]


@dataclass
class Channel:
    """`prior` has the weight that each measure starts from. The rest is counted on the first records it sees."""

    fields: tuple[list[str], list[str]]
    prior: dict[str, float]
    scale: float = 1.0
    glossary: Glossary | None = None
    rarities: dict[str, Rarity] = field(default_factory=dict)
    population: Floats | None = None


def word_vectors(channel: Channel, records: Records) -> tuple[csr_matrix, csr_matrix]:
    """Unit vectors to search by one channel alone."""
    features = records.tokens.words + records.tokens.keys
    bags = [sparse.unions(records.incidence(side, channel.fields[side]), features) for side in (0, 1)]
    rarity = rarity_in(bags, records.tokens.hashes).of(records.tokens.hashes)
    left, right = (sparse.unit_rows(sparse.rescaled(bag, rarity[bag.indices])) for bag in bags)
    return left, right


def compare(shared: tuple[Records, Ints, Ints], channel: Channel) -> tuple[Channel, Floats]:
    """A task: the channel with its counts filled in, and its measures of the pairs."""
    records, i, j = shared
    comparison = _Comparison(replace(channel, rarities=dict(channel.rarities)), records, (i, j))
    return comparison.channel, comparison.measure(i, j)


class _Bags(NamedTuple):
    """Entities by the features that occur in the channel, which are these `columns` of all features."""

    sides: list[csr_matrix]
    rarity: Floats
    columns: Ints


class _Comparison:
    """A channel set up on some records."""

    def __init__(self, channel: Channel, records: Records, pairs: tuple[Ints, Ints]) -> None:
        self.channel, self.records = channel, records
        self.first = [records.sides[side].first_values(channel.fields[side]) for side in (0, 1)]
        wanted, tokens = channel.prior, records.tokens
        cells = [
            records.incidence(side, channel.fields[side], pairs[side] if channel.rarities else None) for side in (0, 1)
        ]
        if "equal" in wanted:
            self.keys = self._bags("keys", cells, tokens.keys, tokens.hashes)
        if "words" in wanted:
            self.words = self._bags("words", cells, tokens.words, tokens.hashes)
        if "spelling" in wanted:
            spellings = tokens.trigrams_of_words[self.words.columns]
            self.trigrams = self._bags("trigrams", self.words.sides, spellings, np.arange(TRIGRAMS))
        if "close" in wanted and channel.population is None:
            numbers = np.concatenate([records.numbers[self.first[0]], records.numbers[self.first[1]] * channel.scale])
            numbers = np.sort(numbers[np.isfinite(numbers)])
            channel.population = numbers[:: len(numbers) // 20_000 + 1]

    def measure(self, i: Ints, j: Ints) -> Floats:
        """A row for each measure of the channel's prior, all 0 where either entity lacks the field."""
        wanted = self.channel.prior
        both = np.flatnonzero((self.first[0][i] >= 0) & (self.first[1][j] >= 0))
        found = {"present": np.full(len(both), -1.0)}
        for key, measure in (
            ("equal", self._equality),
            ("words", self._words),
            ("spelling", self._spelling),
            ("typo", self._typos),
            ("close", self._numbers),
            ("within 0", self._distance),
            ("counterpart", self._counterparts),
        ):
            if key in wanted:
                found |= measure(i[both], j[both])
        rows = np.zeros((len(wanted), len(i)), np.float32)
        for row, name in zip(rows, wanted, strict=True):
            row[both] = found[name]
        return np.nan_to_num(rows, copy=False)

    def _bags(self, name: str, members: list[csr_matrix], features: csr_matrix, hashes: Ints) -> _Bags:
        sides = [sparse.unions(side, features) for side in members]
        used = np.zeros(len(hashes), np.bool_)
        used[sides[0].indices] = used[sides[1].indices] = True
        columns, renumbered = np.flatnonzero(used), np.cumsum(used, dtype=np.int32) - 1
        sides = [csr_matrix((m.data, renumbered[m.indices], m.indptr), (m.shape[0], len(columns))) for m in sides]
        if name not in self.channel.rarities:
            self.channel.rarities[name] = rarity_in(sides, hashes[columns])
        return _Bags(sides, self.channel.rarities[name].of(hashes[columns]), columns)

    def _equality(self, i: Ints, j: Ints) -> dict[str, Floats]:
        (left, right), rarity, _ = self.keys
        count, rare = sparse.paired_products(left, right, i, j, np.stack([np.ones_like(rarity), rarity], 1)).T
        rare /= np.maximum(count, 1)
        return {"equal": np.minimum(count, 1), "equal and rare": rare, "equal and unique": ramps(rare, 0.75, 1)[0]}

    def _words(self, i: Ints, j: Ints) -> dict[str, Floats]:
        (left, right), rarity, _ = self.words
        digits = self.records.tokens.has_digit[self.words.columns]
        weights = np.stack([rarity**2, rarity**4, digits * rarity**3, digits], 1).astype(np.float32)
        shared, a, b = (
            sparse.paired_products(left, right, i, j, weights).T,
            (left @ weights)[i].T,
            (right @ weights)[j].T,
        )
        rare, very_rare = ramps(shared[1], 0, 1, 3)
        return {
            "words": shared[0] / np.sqrt(np.maximum(a[0] * b[0], 1e-9)),
            "left within right": shared[0] / np.maximum(a[0], 1e-9),
            "right within left": shared[0] / np.maximum(b[0], 1e-9),
            "rare words": rare,
            "many rare words": very_rare,
            "shared code": np.minimum(shared[2], 1),
            "other code": -np.clip(np.minimum(a[3], b[3]) - shared[3], 0, 1),
            "other words": -np.minimum(np.minimum(a[0], b[0]) - shared[0], 1),
        }

    def _spelling(self, i: Ints, j: Ints) -> dict[str, Floats]:
        (left, right), rarity, _ = self.trigrams
        squares = rarity**2
        shared, a, b = sparse.paired_products(left, right, i, j, squares), (left @ squares)[i], (right @ squares)[j]
        low, middle, high = ramps(shared / np.sqrt(np.maximum(a * b, 1e-9)), 0, 0.4, 0.7, 1)
        within = shared / np.maximum(np.minimum(a, b), 1e-9)
        return {"spelling": low, "similar spelling": middle, "same spelling": high, "spelling within": within**2}

    def _typos(self, i: Ints, j: Ints) -> dict[str, Floats]:
        plain = self.records.tokens.plain
        a, b = self.first[0][i], self.first[1][j]
        differ = (a != b) & plain.gather(a).ne("").to_numpy()
        values, at = np.unique(np.concatenate([a[differ], b[differ]]), return_inverse=True)
        texts = np.split(plain.gather(values).str.slice(0, _LONGEST_EDITED).to_numpy()[at], 2)
        similarity = (a == b).astype(np.float32)
        similarity[differ] = cpdist(*texts, scorer=OSA.normalized_similarity)
        typos, typo = ramps(similarity, 0.4, 0.65, 0.85)
        return {"typos": typos, "typo": typo}

    def _numbers(self, i: Ints, j: Ints) -> dict[str, Floats]:
        numbers, population = self.records.numbers, self.channel.population
        assert population is not None
        a, b = numbers[self.first[0][i]], numbers[self.first[1][j]] * self.channel.scale
        known = np.isfinite(a + b)
        roughly, close, closest = ramps(-np.log(closeness(a, b, population)) * known, 0.5, 1.5, 3, 6)
        ratio = np.abs(a - b) / np.maximum(np.maximum(np.abs(a), np.abs(b)), 1e-12)
        half, tenth, rounded = ramps(-np.log10(ratio + 1e-9), 0.1, 0.5, 1.3, 2.3)
        return {
            "roughly": roughly,
            "close": close,
            "closest": closest,
            "half": half,
            "tenth": tenth,
            "rounded": rounded,
        }

    def _counterparts(self, i: Ints, j: Ints) -> dict[str, Floats]:
        assert self.channel.glossary
        identities = self.records.identities
        share = self.channel.glossary.agree(identities[self.first[0][i]], identities[self.first[1][j]])
        return {"present": np.where(np.isnan(share), 0, -1.0), "counterpart": ramps(share, 0.1, 0.6)[0]}

    def _distance(self, i: Ints, j: Ints) -> dict[str, Floats]:
        places = self.records.places
        distance = kilometres(places[self.first[0][i]], places[self.first[1][j]])
        steps = ramps(-np.log(distance + 1e-6), *-np.log(_DISTANCES_KM[::-1]))
        return {"present": np.where(np.isnan(distance), 0, -1.0)} | {f"within {n}": s for n, s in enumerate(steps)}
