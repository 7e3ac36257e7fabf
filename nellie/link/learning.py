"""Learn a model for two sources: search, seed, pair classes and fields, then train and follow the graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from nellie.link import classes, neighbours, search, seeds, training
from nellie.link.channels import Comparison
from nellie.link.correspondence import Correspondence, find_correspondences
from nellie.link.describe import describe
from nellie.link.graph import Graph
from nellie.link.layout import learn_layout
from nellie.link.measures import Measurer, prior_weights
from nellie.link.model import Judged, Model
from nellie.link.priors import choose_channels
from nellie.link.records import Records, build_records
from nellie.link.search import FieldWeights, Index, ends, pair_codes
from nellie.progress import Progress
from nellie.similarity.sparse import Flags, Floats, Ints

_TRAINING_ROUNDS = 12
_GRAPH_ROUNDS = 12
_UNPAIRED_WEIGHT = 0.4


@dataclass(frozen=True)
class Learned:
    """The model, and the measures of its judged pairs."""

    model: Model
    records: Records
    measures: Floats
    comparisons: int


class Learner:
    def __init__(
        self, graphs: tuple[Graph, Graph], known: pl.DataFrame, hints: set[tuple[str, str]], progress: Progress
    ) -> None:
        self.graphs, self.hints, self.progress = graphs, hints, progress
        self.symmetric = graphs[0] is graphs[1]
        self.entities = (graphs[0].entities, graphs[1].entities)
        self.sizes = (len(self.entities[0]), len(self.entities[1]))
        progress("describing entities")
        self.layouts = (learn_layout(graphs[0]), learn_layout(graphs[1]))
        left, right = (describe(graphs[side], self.layouts[side], self.entities[side]) for side in (0, 1))
        self.records = build_records((left, right), self.sizes)
        self.kinds = (classes.kinds_of(graphs[0]), classes.kinds_of(graphs[1]))
        self.given = seeds.given_pairs(graphs, self.entities, known, self.symmetric)

    def learn(self, one_to_one: bool | None) -> Learned:
        self.progress("searching for similar entities")
        weights = search.first_weights(self.records)
        index = search.build_index(self.records, weights)
        named = self._canonical(seeds.equal_names(self.records, self.layouts))
        always = np.union1d(named, self.given.likely())
        codes = np.union1d(self._canonical(search.search(*index.vectors)), always)
        similarity = index.similarity(*ends(codes))
        sure = seeds.clear_favourites(codes, similarity, named, self.symmetric)
        sure = np.setdiff1d(np.union1d(sure, self.given.likely()), self.given.different)
        affinity = classes.affinities(*self.kinds, *ends(sure), self.hints)
        rarity = index.words.of(self.records.tokens.hashes)
        correspondences = find_correspondences(self.records, rarity, *ends(sure), self.hints)
        better = _reweighted(weights, correspondences)
        allowed = classes.worth_searching(affinity)
        if better != weights or not allowed.all():
            index = search.build_index(self.records, better) if better != weights else index
            codes = np.union1d(self._search_by_class(index, allowed), np.union1d(always, sure))
            similarity = index.similarity(*ends(codes))
        self.progress(f"comparing {len(codes):,} pairs")
        channels = choose_channels(self.records, correspondences)
        edges = (
            neighbours.relations(self.graphs[0], self.layouts[0], self.entities[0]),
            neighbours.relations(self.graphs[1], self.layouts[1], self.entities[1]),
        )
        uses_neighbours = all(len(side) for side in edges)
        measurer = Measurer(self.records, [Comparison(channel, self.records) for channel in channels], uses_neighbours)
        examples = self._examples(codes, measurer.measure(*ends(codes), similarity, self._of_pairs(affinity, codes)))
        self.progress("learning what tells entities apart")
        prior = prior_weights(channels, uses_neighbours)
        fit = training.first_fit(prior, affinity.shape, False if self.symmetric else one_to_one)
        fit = training.train(fit, prior, examples, 2 if uses_neighbours else _TRAINING_ROUNDS)
        linked = codes[:0]
        for _ in range(_GRAPH_ROUNDS * uses_neighbours):
            self.progress("following linked neighbours")
            confidence = training.judge(fit, examples)[1]
            before, linked = linked, codes[confidence > 0.5]
            if len(np.setxor1d(before, linked)) <= 0.004 * len(linked):
                break
            around = neighbours.neighbourhoods(edges, self.sizes, examples.i, examples.j, confidence, self.symmetric)
            fresh = np.setdiff1d(self._canonical(search.search(*around.vectors())), codes)
            fresh = fresh[self._of_pairs(allowed, fresh)]
            rows = measurer.measure(*ends(fresh), index.similarity(*ends(fresh)), self._of_pairs(affinity, fresh))
            codes = np.concatenate([codes, fresh])
            examples = self._examples(codes, np.hstack([examples.measures, rows]))
            examples.measures[-len(neighbours.PRIOR) :] = around.measure(examples.i, examples.j)
            fit = training.train(fit, prior, examples, 2)
        fit = training.train(fit, prior, examples, 2, settle=True)
        judged = Judged(examples.i, examples.j, *training.judge(fit, examples))
        model = Model(
            self.entities,
            self.layouts,
            self.kinds,
            affinity,
            better,
            index,
            channels,
            uses_neighbours,
            self.symmetric,
            fit,
            judged,
        )
        return Learned(model, self.records, examples.measures, len(codes))

    def _canonical(self, codes: Ints) -> Ints:
        """Within one source a pair counts once, and no entity is paired with itself."""
        if not self.symmetric:
            return codes
        i, j = ends(codes)
        return np.unique(pair_codes(np.minimum(i, j), np.maximum(i, j))[i != j])

    def _of_pairs(self, by_classes: NDArray[Any], codes: Ints) -> NDArray[Any]:
        i, j = ends(codes)
        return by_classes[self.kinds[0].of[i], self.kinds[1].of[j]]

    def _search_by_class(self, index: Index, allowed: Flags) -> Ints:
        """The second phase: each entity is looked for only in the classes that go with its own."""
        found = []
        for side in (0,) if self.symmetric else (0, 1):
            scopes, scope_of = np.unique(allowed.T if side else allowed, axis=0, return_inverse=True)
            for number, scope in enumerate(scopes):
                queries = np.flatnonzero(scope_of[self.kinds[side].of] == number)
                targets = np.flatnonzero(scope[self.kinds[1 - side].of])
                if len(queries) and len(targets):
                    a, b, _ = search.nearest(
                        index.vectors[side][queries], index.vectors[1 - side][targets], max(self.sizes)
                    )
                    found.append(pair_codes(targets[b], queries[a]) if side else pair_codes(queries[a], targets[b]))
        return self._canonical(np.unique(np.concatenate([np.zeros(0, np.int64), *found])))

    def _examples(self, codes: Ints, measures: Floats) -> training.Examples:
        asserted = np.isin(codes, self.given.asserted)
        kinds = (self.kinds[0].of, self.kinds[1].of)
        return training.Examples(*ends(codes), measures, self.given.verdicts(codes), asserted, kinds, self.symmetric)


def _reweighted(weights: FieldWeights, correspondences: list[Correspondence]) -> FieldWeights:
    """Fields that the other source has nothing for only blur the search."""
    paired = ({pair.left for pair in correspondences}, {pair.right for pair in correspondences})
    left, right = (
        {
            name: weight if name in paired[side] or not correspondences else min(weight, _UNPAIRED_WEIGHT)
            for name, weight in weights[side].items()
        }
        for side in (0, 1)
    )
    return left, right
