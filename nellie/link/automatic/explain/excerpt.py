"""A few entities of each source, read and judged as a stored model would have judged them."""

from dataclasses import dataclass

import numpy as np

from nellie.link.automatic.compare import neighbours
from nellie.link.automatic.compare.features import Measurer
from nellie.link.automatic.describe.encoded import Records, build_records
from nellie.link.automatic.describe.entity_graph import Graph
from nellie.link.automatic.describe.fields import describe
from nellie.link.automatic.search.index import build_index, room
from nellie.link.automatic.train.model import Model
from nellie.similarity.sparse import Floats, Ints
from nellie.tasks.runner import for_both_sides


@dataclass(frozen=True)
class Excerpt:
    """The measures of some pairs. `i` and `j` are their positions in `records`."""

    records: Records
    i: Ints
    j: Ints
    measures: Floats

    def only(self, places: Ints) -> "Excerpt":
        return Excerpt(self.records, self.i[places], self.j[places], np.stack([row[places] for row in self.measures]))


def read_records(graphs: tuple[Graph, Graph], model: Model, positions: tuple[Ints, Ints]) -> Records:
    left, right = (
        describe(graphs[side], model.layouts[side], model.entities[side].gather(positions[side])) for side in (0, 1)
    )
    return build_records((left, right), (len(positions[0]), len(positions[1])))


def linked_neighbours(graphs: tuple[Graph, Graph], model: Model) -> neighbours.Neighbourhoods | None:
    if not model.uses_neighbours:
        return None
    edges = for_both_sides(lambda side: neighbours.relations(graphs[side], model.layouts[side], model.entities[side]))
    sizes, judged = (len(model.entities[0]), len(model.entities[1])), model.judged
    return neighbours.neighbourhoods(edges, sizes, judged.i, judged.j, judged.confidence, model.symmetric)


def measure_pairs(
    graphs: tuple[Graph, Graph], model: Model, i: Ints, j: Ints, around: neighbours.Neighbourhoods | None
) -> Excerpt:
    (left, local_i), (right, local_j) = (np.unique(side, return_inverse=True) for side in (i, j))
    records = read_records(graphs, model, (left, right))
    index = build_index(records, model.field_weights, model.index)
    affinity = model.affinity[model.kinds[0].of[i], model.kinds[1].of[j]]
    general = index.similarity(local_i, local_j), room(model.crowding, i, j), affinity
    measures = np.zeros((len(model.fit.weights), len(i)), np.float32)
    Measurer(records, model.channels).measure(local_i, local_j, *general, measures)
    if around:
        measures[-len(neighbours.PRIOR) :] = around.measure(i, j)
    return Excerpt(records, local_i, local_j, measures)
