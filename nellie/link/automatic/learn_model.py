"""Learn a model for two sources: survey them, train on the candidates, then follow the graph."""

from dataclasses import dataclass

import numpy as np

from nellie.link.automatic.compare import neighbours
from nellie.link.automatic.compare.categories import find_glossaries
from nellie.link.automatic.compare.features import Measurer, prior_weights, weight_ceilings
from nellie.link.automatic.compare.field_pairs import find_correspondences
from nellie.link.automatic.compare.priors import choose_channels
from nellie.link.automatic.find_candidates import Survey, survey
from nellie.link.automatic.read_pair import Reading
from nellie.link.automatic.search import sampling
from nellie.link.automatic.search.index import ends, room
from nellie.link.automatic.train import em, graph_model
from nellie.link.automatic.train.cut_off import cut_off
from nellie.link.automatic.train.em import Examples, Fit
from nellie.link.automatic.train.model import Judged, Model
from nellie.similarity.sparse import Floats, Ints
from nellie.system.progress import Progress

_TRAINING_ROUNDS = 16
_GRAPH_ROUNDS = 16
_MOST_PAIRS_TWICE = 100_000
_BEYOND_DOUBT = 0.99


@dataclass(frozen=True)
class Learned:
    """The model, and the measures of its judged pairs."""

    model: Model
    measures: Floats


def learn(reading: Reading, hints: set[tuple[str, str]], one_to_one: bool | None, progress: Progress) -> Learned:
    progress("searching for similar entities")
    found = survey(reading, hints)
    progress(f"comparing {len(found.pool.codes):,} pairs")
    course = _Course(reading, found, found.seeds, hints, one_to_one)
    # Seeds were picked by likeness alone. Where training disagrees with them, it knows the fields better.
    if len(found.pool.codes) < _MOST_PAIRS_TWICE:
        trained = np.sort(found.pool.codes[course.confidence() > 0.7])
        if len(trained) >= 20 and len(np.setxor1d(found.seeds, trained, assume_unique=True)) > 0.15 * len(trained):
            course = _Course(reading, found, trained, hints, one_to_one)
    if reading.uses_neighbours:
        course.follow_neighbours(progress)
    examples = course.examples
    fit = em.finish(course.fit, course.prior, examples, reading.symmetric or one_to_one is False)
    judged = Judged(examples.i, examples.j, *em.judge(fit, examples))
    model = Model(
        entities=reading.entities,
        layouts=reading.layouts,
        kinds=reading.kinds,
        affinity=found.affinity,
        field_weights=found.field_weights,
        index=found.pool.index,
        crowding=found.crowding,
        channels=course.measurer.channels,
        uses_neighbours=reading.uses_neighbours,
        symmetric=reading.symmetric,
        fit=fit,
        judged=judged,
        cut_off=cut_off(judged.confidence),
    )
    return Learned(model, examples.measures)


class _Course:
    """Training with the channels that one set of seeds suggests."""

    def __init__(
        self, reading: Reading, found: Survey, seeds: Ints, hints: set[tuple[str, str]], one_to_one: bool | None
    ) -> None:
        self.reading, self.found = reading, found
        records, graph = reading.records, reading.uses_neighbours
        correspondences = find_correspondences(records, found.rarity, *ends(seeds), hints)
        channels = choose_channels(records, correspondences, find_glossaries(records, *ends(seeds)))
        self.measurer, self.prior = Measurer(records, channels), prior_weights(channels, graph)
        self._table: Floats = np.zeros((len(self.prior), 0), np.float32)
        self.examples = self._measure_from(0)
        ceilings = weight_ceilings(len(self.prior), graph)
        fit = em.first_fit(self.prior, ceilings, found.affinity.shape, one_to_one, reading.symmetric)
        fit = em.allow_groups(fit, self.examples) if reading.symmetric else fit
        self.fit: Fit = em.train(fit, self.prior, self.examples, 4 if graph else _TRAINING_ROUNDS)

    def confidence(self) -> Floats:
        return em.judge(self.fit, self.examples)[1]

    def follow_neighbours(self, progress: Progress) -> None:
        reading, pool = self.reading, self.found.pool
        linked = pool.codes[:0]
        for _ in range(_GRAPH_ROUNDS):
            i, j, confidence = self.examples.i, self.examples.j, self.confidence()
            before, linked = linked, pool.codes[confidence > neighbours.LIKELY]
            if len(np.setxor1d(before, linked, assume_unique=True)) <= 0.015 * len(linked):
                return
            progress(f"following the neighbours of {len(linked):,} links")
            around = neighbours.neighbourhoods(reading.edges, reading.sizes, i, j, confidence, reading.symmetric)
            pool.search(around.vectors(), 3, graph_model.worth_asking(i, j, confidence, reading.sizes))
            if sampling.is_large(reading.sizes):
                taken = pool.codes[: len(i)][confidence > _BEYOND_DOUBT]
                pool.keep((np.arange(len(pool.codes)) < len(i)) | sampling.still_open(pool.codes, taken, reading.sizes))
            examples = self.examples = self._measure_from(len(i))
            examples.measures[-len(neighbours.PRIOR) :] = around.measure(examples.i, examples.j)
            fit = em.train_structure(self.fit, examples, np.pad(confidence, (0, len(examples.i) - len(i))))
            self.fit = em.train(fit, self.prior, examples, 1)

    def _measure_from(self, start: int) -> Examples:
        """All candidates as examples. Those before `start` have been measured already."""
        found, given, codes = self.found, self.reading.given, self.found.pool.codes
        kinds = (self.reading.kinds[0].of, self.reading.kinds[1].of)
        if len(codes) > self._table.shape[1]:
            # Room for the pairs that the graph will add costs no memory until it is written to; a copy would.
            table = np.zeros((len(self.prior), len(codes) * (1 + self.reading.uses_neighbours)), np.float32)
            table[:, :start] = self._table[:, :start]
            self._table = table
        i, j = ends(codes[start:])
        general = found.pool.similarity[start:], room(found.crowding, i, j), found.affinity[kinds[0][i], kinds[1][j]]
        self.measurer.measure(i, j, *general, self._table[:, start : len(codes)])
        measures, asserted = self._table[:, : len(codes)], np.isin(codes, given.asserted)
        counts = sampling.stands_for(codes, found.pool.similarity, self.reading.sizes)
        return Examples(*ends(codes), measures, given.verdicts(codes), asserted, kinds, self.reading.symmetric, counts)
