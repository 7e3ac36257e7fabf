"""Learn a model for the sources: compare the candidates, train on them, then follow the graph."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from nellie.link.automatic import tuning
from nellie.link.automatic.compare.attributes import Attribute, Kind
from nellie.link.automatic.compare.meanings import Meanings
from nellie.link.automatic.compare.measures import Measure
from nellie.link.automatic.compare.neighbours import Neighbours
from nellie.link.automatic.compare.pairs import Pairs, measure, set_up
from nellie.link.automatic.compare.values import ValueComparator
from nellie.link.automatic.find_candidates import Candidates, attributes_from, main_text
from nellie.link.automatic.judge import Judge, settle
from nellie.link.automatic.read_sources import Reading
from nellie.link.automatic.search.leftovers import leftover_pairs
from nellie.link.automatic.search.nearest import crowding_of, nearest_pairs, pack_pairs, slots_of, unpack_pairs
from nellie.link.automatic.search.patched import PatchedIndex
from nellie.link.automatic.train.answers import learn_from_answers
from nellie.link.automatic.train.calibration import calibrate
from nellie.link.automatic.train.duplicates import room_for_duplicates
from nellie.link.automatic.train.em import train
from nellie.link.automatic.train.levels import Levels, Similarities, usual_duplicates
from nellie.link.automatic.train.matching import among_rivals
from nellie.link.automatic.train.model import Judged, Model
from nellie.link.automatic.train.overlap import Overlap, Population
from nellie.link.automatic.train.scoring import Fit, Sheet, first_weights
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Floats, Ints
from nellie.system.progress import Progress

_STRANGERS = 20_000
_FIRST_ROUNDS, _TRAINING_ROUNDS, _GRAPH_ROUNDS = 3, 10, 14
_GRAPH_SETTLED = 0.015
_MOST_PAIRS_TWICE = 100_000
_TRIAL, _WORTH_SEARCHING = 2000, 0.005


def learn_model(read: Reading, found: Candidates, progress: Progress) -> tuple[Judge, Judged, tuple[Ints, Ints]]:
    """A judge with the learned model, the pairs that it has judged, and all pairs that were compared."""
    learner = _Learner(read, found)
    # Seeds were picked by likeness alone. Where training disagrees with them, it knows the fields better.
    if len(found.pairs) < _MOST_PAIRS_TWICE:
        i, j, confidence = learner.best_links(learner.train(_TRAINING_ROUNDS, regression=True))
        sure = np.sort(pack_pairs(i, j)[confidence > tuning.NEARLY_ALL])
        if len(sure) >= tuning.FEWEST_OF_A_KIND and len(np.setxor1d(found.seeds, sure)) > tuning.RESEED * len(sure):
            learner = _Learner(read, replace(found, seeds=sure, attributes=attributes_from(sure, read, found.index)))
        learner.start_again()
    # The regression comes last: it would take duplicates, and pairs that the graph has yet to find, for rivals.
    judged = learner.train(_FIRST_ROUNDS)
    if read.brief.settings.one_to_one is None:
        learner.allow_duplicates()
    if len(read.corpus.edges):
        learner.follow_graph(judged, progress)
    judged = learner.train(_TRAINING_ROUNDS, regression=True)
    # All these pairs are between leftovers, so the regression would take too many for duplicates.
    if learner.search_leftovers(judged):
        judged = learner.train(_FIRST_ROUNDS)
    judged = learner.calibrate(judged)
    if read.brief.decisions.height:
        judged = learner.heed_answers()
    return learner.judge(), judged, (learner.pairs.i, learner.pairs.j)


class _Learner:
    """The state of learning: the pairs compared so far, and the fit."""

    def __init__(self, read: Reading, found: Candidates) -> None:
        self._read, self._found, self._source = read, found, read.corpus.source
        self._population, codes = _population(read), found.pairs
        self._attributes = list(found.attributes)
        self._comparators = set_up(self._attributes, read.records, self._source)
        if read.brief.embed and (names := main_text(found.attributes, read.records)):
            self._attributes.append(Attribute(names.fields, Kind.MEANING))
            self._comparators.append(meanings := Meanings(self._attributes[-1], read.records, read.brief.embed))
            asking = ~read.constraints.left_alone
            alike = meanings.nearest(self._source, self._population.linked, asking, tuning.NEAREST_BY_ONE)
            codes = sparse.distinct(codes, alike)
        if len(read.corpus.edges):
            self._attributes.append(Attribute((), Kind.NEIGHBOURS))
            self._comparators.append(None)
        self.pairs = self._compare(codes)
        self._crowding = crowding_of(self.pairs.i, self.pairs.j, self.pairs.similarity, self._source)
        self._group, self._trust = np.arange(len(self._source)), np.zeros(len(self._source))
        self._fit = self._first_fit = self._from_seeds()
        self._sheet = self._hopeful()

    def start_again(self) -> None:
        self._fit = self._first_fit

    def train(self, rounds: int, regression: bool = False) -> Judged:
        self._fit = train(self._sheet, self._fit, rounds, first_weights(self._attributes) if regression else None)
        return self._judged()

    def _judged(self) -> Judged:
        return Judged(self._sheet.pairs.i, self._sheet.pairs.j, *self._sheet.score(self._fit))

    def judge(self) -> Judge:
        read = self._read
        model = Model(
            entities=read.corpus.entities,
            layouts=read.corpus.layouts,
            population=self._population,
            index=PatchedIndex.of(self._found.index),
            attributes=self._attributes,
            counts=[each.counts if isinstance(each, ValueComparator) else None for each in self._comparators],
            fit=self._fit,
            original=read.original,
            crowding=self._crowding,
            group=self._group,
            trust=self._trust,
        )
        return Judge(model, read.corpus, read.constraints, read.brief, (read.records, self._comparators))

    def allow_duplicates(self) -> None:
        def lay_out(i: Ints, j: Ints) -> Sheet:
            return self._laid_out(self._compare(pack_pairs(i, j)))

        room = room_for_duplicates(self._sheet, self._fit, first_weights(self._attributes), lay_out)
        self._population = self._sheet.population = replace(self._population, room=room)

    def follow_graph(self, judged: Judged, progress: Progress) -> None:
        """Let linked neighbours find and support further pairs, until few links change."""
        source, linked, corpus, size = self._source, self._population.linked, self._read.corpus, len(self._source)
        dependent, before = np.isin(np.arange(size), corpus.owners["dependent"].to_numpy()), None
        for _ in range(_GRAPH_ROUNDS):
            i, j, confidence = self.best_links(judged)
            links = pack_pairs(i, j)
            if before is not None and len(np.setxor1d(before, links)) <= _GRAPH_SETTLED * len(links):
                return
            progress(f"following the neighbours of {len(links):,} links")
            before, trust = links, np.zeros(size)
            np.maximum.at(trust, np.concatenate([i, j]), np.tile(confidence, 2))
            self._group = connected_components(sparse.matrix_of(i, j, (size, size)), directed=False)[1]
            # Within one source a neighbour is known as itself. A dependent node does not vouch for its owner.
            self._trust = np.where(linked.diagonal()[source], 1, trust) * ~dependent
            self._comparators[-1] = neighbours = Neighbours(corpus.edges, source, self._group, self._trust)
            # Some that are sure of their partner ask too, for rivals to learn from.
            asking = ((trust < tuning.NEARLY_ALL) | (np.arange(size) % 4 == 0)) & ~self._read.constraints.left_alone
            found = nearest_pairs(neighbours.vectors(), source, linked, asking, tuning.NEAREST_BY_ONE)
            self.pairs.measures[-1] = neighbours.compare(self.pairs.i, self.pairs.j)
            new = np.setdiff1d(found, pack_pairs(self.pairs.i, self.pairs.j), assume_unique=True)
            self.pairs = self.pairs.plus(self._compare(new))
            self._sheet = self._hopeful()
            judged = self.train(1)

    def search_leftovers(self, judged: Judged) -> bool:
        """Compare more pairs of the entities without a partner, if a trial on some of them finds enough links."""
        population, source = self._population, self._source
        i, j, confidence = self.best_links(judged)
        free = ~self._read.constraints.left_alone & (self._read.original == np.arange(len(source)))
        free[i[confidence > 0.5]] = free[j[confidence > 0.5]] = False
        # In a source with duplicates, a partner need not be the best one.
        shared = judged.only((judged.scores > 0) & (population.room_of(judged.i, judged.j) == 1).all(0))
        free[shared.i] = free[shared.j] = False
        left_over = np.flatnonzero(free)
        numbers = [
            comparator.numbers
            for attribute, comparator in zip(self._attributes, self._comparators, strict=True)
            if attribute.kind is Kind.NUMBER and isinstance(comparator, ValueComparator)
        ]

        def search(step: int) -> Pairs:
            asking = np.arange(len(left_over)) % step == 0
            found = leftover_pairs(self._found.index.vectors, numbers, source, population.linked, left_over, asking)
            return self._compare(np.setdiff1d(found, pack_pairs(self.pairs.i, self.pairs.j), assume_unique=True))

        more = search(step := len(left_over) // _TRIAL + 1)
        gained = np.count_nonzero(np.minimum(*self._laid_out(more).score(self._fit)) > 0)
        if gained * step <= _WORTH_SEARCHING * len(i):
            return False
        self.pairs = self.pairs.plus(more if step == 1 else search(1))
        self._sheet = self._hopeful()
        return True

    def calibrate(self, judged: Judged) -> Judged:
        calibration = calibrate(self._population, judged.i, judged.j, judged.scores, self._sheet.priors[2])
        self._fit = replace(self._fit, calibration=calibration)
        return self._judged()

    def heed_answers(self) -> Judged:
        constraints = self._read.constraints
        correction = learn_from_answers(self._sheet, self._fit, constraints.accepted, constraints.rejected)
        self._fit = replace(self._fit, correction=correction)
        return self._judged()

    def best_links(self, judged: Judged) -> tuple[Ints, Ints, Floats]:
        """The pairs that are the best of both ends. Doubtful ones count too, or a graph would never get going."""
        slots = slots_of(judged.i, judged.j, self._source)
        confidence = expit(among_rivals(judged.scores, slots, self._population.room_of(judged.i, judged.j)))
        likely = np.flatnonzero(confidence > tuning.LIKELY_NEIGHBOUR)
        ranks = sparse.ranks(slots[:, likely].ravel(), np.tile(confidence[likely], 2)).reshape(2, -1)
        best = likely[~ranks.any(0)]
        return judged.i[best], judged.j[best], confidence[best]

    def _compare(self, codes: Ints) -> Pairs:
        i, j = unpack_pairs(codes)
        measures, similarity = measure(self._comparators, i, j), self._found.index.similarity(i, j)
        return settle(i, j, measures, similarity, self._attributes, self._read.constraints)

    def _laid_out(self, pairs: Pairs) -> Sheet:
        return Sheet(pairs, self._population, self._crowding, self._read.constraints.authority)

    def _hopeful(self) -> Sheet:
        """The pairs that agree enough to have any hope."""
        least = np.log(self._population.source_sizes().min()) - tuning.HOPELESS
        hopeful = (self.pairs.measures[:, Measure.MOST_INFORMATION] * self.pairs.measures[:, Measure.SIMILARITY]).sum(
            0
        ) >= least
        return self._laid_out(self.pairs.only(np.flatnonzero(hopeful | (self.pairs.verdicts > 0))))

    def _from_seeds(self) -> Fit:
        """A first fit: the most alike seeds are the duplicates, and random pairs the strangers."""
        seeds = self.pairs.only(np.flatnonzero(np.isin(pack_pairs(self.pairs.i, self.pairs.j), self._found.seeds)))
        surest = sparse.ranks(np.zeros(len(seeds), np.int64), seeds.similarity) < int(tuning.SUREST_SEEDS * len(seeds))
        i, j = np.random.default_rng(0).choice(sparse.distinct(self._read.original), (2, 2 * _STRANGERS))
        drawn = pack_pairs(i, j)[(i != j) & self._population.linked[self._source[i], self._source[j]]][:_STRANGERS]
        i, j = unpack_pairs(np.setdiff1d(drawn, self._found.seeds))
        strangers = measure(self._comparators, i, j)
        overall = Levels(
            Similarities(np.minimum(seeds.similarity, 1)).count(surest.astype(np.float32)),
            np.zeros(len(tuning.KNOTS)),
            Similarities(np.minimum(self._found.index.similarity(i, j), 1)).count(np.ones(len(i))),
            tuning.USUAL_DUPLICATES,
            atomic=False,
        )
        levels = [
            Levels(
                _counted(own, surest),
                np.zeros(len(tuning.KNOTS)),
                _counted(others, 1),
                usual_duplicates(attribute, _counted(own, 1)),
                attribute.is_atomic,
            )
            for attribute, own, others in zip(self._attributes, seeds.measures, strangers, strict=True)
        ]
        slots = slots_of(seeds.i, seeds.j, self._source)
        overlap = Overlap.count(self._population, seeds.i, seeds.j, slots, np.full(len(seeds), 0.5))
        return Fit(levels, overall, first_weights(self._attributes)[0], overlap)


def _counted(measures: Floats, chosen: Flags | int) -> Floats:
    return Similarities(measures[Measure.SIMILARITY]).count(measures[Measure.PRESENT] * chosen)


def _population(read: Reading) -> Population:
    numbers = read.corpus.entities.select(pl.struct("source", "kind").rank("dense").cast(pl.Int64) - 1)
    kind, source, linked = numbers.to_series().to_numpy(), read.corpus.source.astype(np.int64), read.constraints.linked
    size = np.bincount(kind, read.original == np.arange(len(kind))).astype(float)
    home = np.zeros(len(size), np.int64)
    home[kind] = source
    room = linked.diagonal() | (read.brief.settings.one_to_one is False)
    return Population(source, kind, home, size, linked, room.astype(np.float32))
