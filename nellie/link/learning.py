"""Learn a model for two sources: search, seed, pair classes and fields, then train and follow the graph."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from nellie.link import classes, neighbours, search, seeds, structure, training
from nellie.link.candidates import Candidates, canonical, related_pairs, without
from nellie.link.categories import find_glossaries
from nellie.link.channels import word_vectors
from nellie.link.correspondence import Correspondence, find_correspondences
from nellie.link.decision import cut_off
from nellie.link.describe import IRI_NAME, describe
from nellie.link.graph import Graph
from nellie.link.layout import learn_layout
from nellie.link.measures import Measurer, prior_weights
from nellie.link.model import Judged, Model
from nellie.link.priors import choose_channels
from nellie.link.records import Records, build_records
from nellie.link.search import ends
from nellie.progress import Progress
from nellie.similarity.sparse import Floats, Ints

_TRAINING_ROUNDS = 16
_LARGE = 50_000
_GRAPH_ROUNDS = 16


@dataclass(frozen=True)
class Learned:
    """The model, and the measures of its judged pairs."""

    model: Model
    records: Records
    measures: Floats


class Learner:
    def __init__(
        self, graphs: tuple[Graph, Graph], known: pl.DataFrame, hints: set[tuple[str, str]], progress: Progress
    ) -> None:
        self.hints, self.progress = hints, progress
        self.symmetric = graphs[0] is graphs[1]
        self.entities = (graphs[0].entities, graphs[1].entities)
        self.sizes = (len(self.entities[0]), len(self.entities[1]))
        progress("describing entities")
        self.layouts = (learn_layout(graphs[0]), learn_layout(graphs[1]))
        left, right = (describe(graphs[side], self.layouts[side], self.entities[side]) for side in (0, 1))
        self.records = build_records((left, right), self.sizes)
        left, right = (neighbours.relations(graphs[side], self.layouts[side], self.entities[side]) for side in (0, 1))
        self.edges = (left, right)
        self.related = related_pairs(graphs[0]) if self.symmetric else None
        owned = graphs[0].edges.filter(pl.col("p").is_in(self.layouts[0].parts))["o"]
        self.parts = self.entities[0].is_in(owned.implode()).to_numpy()
        self.uses_neighbours = bool(len(left) and len(right))
        self.kinds = (classes.kinds_of(graphs[0]), classes.kinds_of(graphs[1]))
        self.given = seeds.given_pairs(graphs, self.entities, known, self.symmetric)

    def learn(self, one_to_one: bool | None) -> Learned:
        self.progress("searching for similar entities")
        sure = self._find_candidates()
        self.progress(f"comparing {len(self.pool.codes):,} pairs")
        fit, examples = self._first_training(sure, one_to_one)
        # Seeds were picked by likeness alone. Where training disagrees with them, it knows the fields better.
        trained = self.pool.codes[training.judge(fit, examples)[1] > 0.7]
        if (
            len(trained) >= 20
            and len(self.pool.codes) < 2 * _LARGE
            and len(np.setxor1d(sure, trained, assume_unique=True)) > 0.15 * len(trained)
        ):
            fit, examples = self._first_training(np.sort(trained), one_to_one)
        if self.uses_neighbours:
            fit, examples = self._follow_neighbours(fit, examples)
        fit = training.finish(fit, self.prior, examples, self.symmetric or one_to_one is False)
        judged = Judged(examples.i, examples.j, *training.judge(fit, examples))
        model = Model(
            entities=self.entities,
            layouts=self.layouts,
            kinds=self.kinds,
            affinity=self.affinity,
            field_weights=self.weights,
            index=self.pool.index,
            crowding=self.crowding,
            channels=self.measurer.channels,
            uses_neighbours=self.uses_neighbours,
            symmetric=self.symmetric,
            fit=fit,
            judged=judged,
            cut_off=cut_off(judged.confidence),
        )
        return Learned(model, self.records, examples.measures)

    def _find_candidates(self) -> Ints:
        """Search twice: for seeds, and then with what they tell about classes and fields. Returns the seeds."""
        first = search.first_weights(self.records)
        index = search.build_index(self.records, first)
        anywhere = np.ones([len(kinds.names) for kinds in self.kinds], np.bool_)
        self.pool = Candidates(index, self.kinds, anywhere, self.related)
        self.pool.search(index.vectors, search.NEAREST)
        named = canonical(seeds.equal_names(self.records, self.layouts), self.symmetric)
        self.pool.add(np.concatenate([named, self.given.likely()]))
        sure = seeds.clear_favourites(self.pool.codes, self.pool.similarity, named, self.symmetric)
        sure = without(np.concatenate([sure, self.given.likely()]), self.given.different)
        has_name = [
            side.first_values([*layout.names, IRI_NAME]) >= 0
            for side, layout in zip(self.records.sides, self.layouts, strict=True)
        ]
        if self.symmetric:
            # Within one source, a part such as an address is never the same as an entity of another class.
            has_name = [has & ~self.parts for has in has_name]
        self.affinity = classes.affinities(*self.kinds, *ends(sure), has_name, self.hints)
        i, j = ends(sure)
        sure = sure[
            (self.affinity[self.kinds[0].of[i], self.kinds[1].of[j]] > classes.EXCLUDED)
            | np.isin(sure, self.given.likely())
        ]
        self.rarity = index.words.of(self.records.tokens.hashes)
        correspondences = self._correspondences(sure)
        # A large search that gave most entities a clear favourite is not worth refining.
        settled = max(self.sizes) > _LARGE and len(sure) > 0.4 * min(self.sizes)
        self.weights = (
            first
            if settled
            else search.reweighted(first, [(pair.left, pair.right, pair.agreement) for pair in correspondences])
        )
        allowed = classes.worth_searching(self.affinity)
        if self.weights != first or not allowed.all():
            index = index if self.weights == first else search.build_index(self.records, self.weights)
            self.pool = Candidates(index, self.kinds, allowed, self.related)
            self.pool.search(index.vectors, search.NEAREST)
            self.pool.add(np.concatenate([named, sure]))
        self.crowding = self.pool.crowding()
        for channel in [
            c for c in choose_channels(self.records, correspondences, []) if "spelling" in c.prior and not settled
        ][:1]:
            self.pool.search(word_vectors(channel, self.records), 2)
        self.pool.add(self.given.different)
        return sure

    def _correspondences(self, sure: Ints) -> list[Correspondence]:
        return find_correspondences(self.records, self.rarity, *ends(sure), self.hints)

    def _first_training(self, sure: Ints, one_to_one: bool | None) -> tuple[training.Fit, training.Examples]:
        channels = choose_channels(
            self.records, self._correspondences(sure), find_glossaries(self.records, *ends(sure))
        )
        self.measurer = Measurer(self.records, channels, self.uses_neighbours)
        self.prior = prior_weights(channels, self.uses_neighbours)
        examples = self._examples(self._measure(0))
        fit = training.first_fit(self.prior, self.affinity.shape, one_to_one, self.symmetric)
        fit = training.allow_groups(fit, examples) if self.symmetric else fit
        return training.train(fit, self.prior, examples, 4 if self.uses_neighbours else _TRAINING_ROUNDS), examples

    def _follow_neighbours(
        self, fit: training.Fit, examples: training.Examples
    ) -> tuple[training.Fit, training.Examples]:
        linked = self.pool.codes[:0]
        for _ in range(_GRAPH_ROUNDS):
            confidence = training.judge(fit, examples)[1]
            before, linked = linked, self.pool.codes[confidence > neighbours.LIKELY]
            self.progress(f"following the neighbours of {len(linked):,} links")
            if len(np.setxor1d(before, linked, assume_unique=True)) <= 0.015 * len(linked):
                break
            around = neighbours.neighbourhoods(
                self.edges, self.sizes, examples.i, examples.j, confidence, self.symmetric
            )
            self.pool.search(
                around.vectors(), 3, structure.worth_asking(examples.i, examples.j, confidence, self.sizes)
            )
            examples = self._examples(np.hstack([examples.measures, self._measure(len(confidence))]))
            examples.measures[-len(neighbours.PRIOR) :] = around.measure(examples.i, examples.j)
            confidence = np.pad(confidence, (0, len(examples.i) - len(confidence)))
            fit = training.train(training.train_structure(fit, examples, confidence), self.prior, examples, 1)
        return fit, examples

    def _measure(self, start: int) -> Floats:
        i, j = ends(self.pool.codes[start:])
        affinity = self.affinity[self.kinds[0].of[i], self.kinds[1].of[j]]
        return self.measurer.measure(i, j, self.pool.similarity[start:], search.room(self.crowding, i, j), affinity)

    def _examples(self, measures: Floats) -> training.Examples:
        codes, kinds = self.pool.codes, (self.kinds[0].of, self.kinds[1].of)
        asserted = np.isin(codes, self.given.asserted)
        return training.Examples(*ends(codes), measures, self.given.verdicts(codes), asserted, kinds, self.symmetric)
