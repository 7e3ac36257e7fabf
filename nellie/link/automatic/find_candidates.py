"""Search twice: for seeds, and then with what the seeds tell about classes and fields."""

from dataclasses import dataclass

import numpy as np

from nellie.link.automatic.compare.comparators import word_vectors
from nellie.link.automatic.compare.field_pairs import find_correspondences
from nellie.link.automatic.compare.priors import choose_channels
from nellie.link.automatic.read_pair import Reading
from nellie.link.automatic.search import class_pairs, sampling, seeds
from nellie.link.automatic.search import index as search
from nellie.link.automatic.search.candidates import Candidates, canonical, without
from nellie.link.automatic.search.index import FieldWeights, Index, ends
from nellie.similarity.sparse import Flags, Floats, Ints


@dataclass(frozen=True)
class Survey:
    """`rarity` is that of each word, as the first search weighed it."""

    pool: Candidates
    seeds: Ints
    affinity: Floats
    field_weights: FieldWeights
    crowding: tuple[Floats, Floats]
    rarity: Floats


def survey(reading: Reading, hints: set[tuple[str, str]]) -> Survey:
    records, kinds, likely = reading.records, reading.kinds, reading.given.likely()
    weights = first_weights = search.first_weights(records)
    named = canonical(seeds.equal_names(records, reading.layouts), reading.symmetric)
    anywhere = np.ones([len(side.names) for side in kinds], np.bool_)
    pool = _searched(reading, search.build_index(records, weights), anywhere, np.concatenate([named, likely]))
    sure = seeds.clear_favourites(pool.codes, pool.similarity, named, reading.symmetric)
    sure = without(np.concatenate([sure, likely]), reading.given.different)
    i, j = ends(sure)
    affinity = class_pairs.affinities(*kinds, i, j, reading.named, hints)
    sure = sure[(affinity[kinds[0].of[i], kinds[1].of[j]] > class_pairs.EXCLUDED) | np.isin(sure, likely)]
    rarity = pool.index.words.of(records.tokens.hashes)

    # A large search that gave most entities a clear favourite is not worth refining.
    settled = sampling.is_large(reading.sizes) and len(sure) > 0.4 * min(reading.sizes)
    correspondences = [] if settled else find_correspondences(records, rarity, *ends(sure), hints)
    weights = search.reweighted(weights, [(pair.left, pair.right, pair.agreement) for pair in correspondences])
    allowed = class_pairs.worth_searching(affinity)
    if weights != first_weights or not allowed.all():
        index = pool.index if weights == first_weights else search.build_index(records, weights)
        pool = _searched(reading, index, allowed, np.concatenate([named, sure]))
    crowding = pool.crowding()
    # Equal titles are easily drowned by other fields, so the field that agrees best is searched alone too.
    worded = [channel for channel in choose_channels(records, correspondences, []) if "spelling" in channel.prior]
    if worded:
        pool.search(word_vectors(worded[0], records), 2)
    if sampling.is_large(reading.sizes):
        pool.keep(sampling.worth_comparing(pool.codes, pool.similarity, reading.sizes))
    pool.add(np.concatenate([likely, reading.given.different]))
    return Survey(pool, sure, affinity, weights, crowding, rarity)


def _searched(reading: Reading, index: Index, allowed: Flags, besides: Ints) -> Candidates:
    pool = Candidates(index, reading.kinds, allowed, reading.related)
    if sampling.is_large(reading.sizes) and not reading.symmetric:
        _search_unclaimed(pool, reading.sizes, besides)
    else:
        pool.search(index.vectors, search.NEAREST)
    pool.add(besides)
    return pool


def _search_unclaimed(pool: Candidates, sizes: tuple[int, int], named: Ints) -> None:
    """All left entities ask. Of the right ones, only those that teach or are nobody's clear favourite."""
    no_left, no_right = (np.zeros(size, np.bool_) for size in sizes)
    pool.search(pool.index.vectors, search.NEAREST, [~no_left, no_right])
    claimed = ends(seeds.clear_favourites(pool.codes, pool.similarity, named, False))[1]
    right = np.arange(sizes[1])
    pool.search(
        pool.index.vectors, search.NEAREST, [no_left, ~np.isin(right, claimed) | sampling.teaches(right, sizes[1])]
    )
