"""All that is measured of a pair, in the order of the model's weights."""

import numpy as np

from nellie.link.automatic.compare import neighbours, priors
from nellie.link.automatic.compare.comparators import Channel, compare, ramps
from nellie.link.automatic.describe.encoded import Records
from nellie.similarity.sparse import Floats, Ints
from nellie.tasks.runner import run_tasks

OVERALL_ROWS = slice(1, 1 + len(priors.OVERALL))
CROWDING_ROW = OVERALL_ROWS.stop
CLASS_ROW = CROWDING_ROW + 1
_MOST_FOR_NEIGHBOURS = 3.0


def prior_weights(channels: list[Channel], uses_neighbours: bool) -> Floats:
    weights = [-priors.BIAS, *priors.OVERALL, priors.CROWDING, 1.0]
    weights += [weight for channel in channels for weight in channel.prior.values()]
    return np.array(weights + list(neighbours.PRIOR.values()) * uses_neighbours, np.float32)


def weight_ceilings(count: int, uses_neighbours: bool) -> Floats:
    """Neighbours that are linked because of each other would, round by round, make the graph outweigh all else."""
    ceilings = np.full(count, np.inf, np.float32)
    ceilings[count - len(neighbours.PRIOR) * uses_neighbours :] = _MOST_FOR_NEIGHBOURS
    return ceilings


def channel_rows(channels: list[Channel]) -> list[slice]:
    ends = CLASS_ROW + 1 + np.cumsum([len(channel.prior) for channel in channels], dtype=int)
    return [slice(end - len(channel.prior), end) for channel, end in zip(channels, ends, strict=True)]


class Measurer:
    def __init__(self, records: Records, channels: list[Channel]) -> None:
        self.records, self.channels = records, channels

    def measure(self, i: Ints, j: Ints, similarity: Floats, room: Floats, affinity: Floats, rows: Floats) -> None:
        """Fill in a column of `rows` for each pair. The rows for neighbours come last and are left alone."""
        rows[0] = -1
        rows[OVERALL_ROWS] = ramps(similarity, *priors.OVERALL_KNOTS)
        rows[CROWDING_ROW] = room
        rows[CLASS_ROW] = np.log(affinity)
        costs = [len(channel.prior) * len(channel.fields[0]) ** 0.5 for channel in self.channels]
        done = run_tasks(compare, (self.records, i, j), self.channels, costs)
        self.channels = [channel for channel, _ in done]
        for at in channel_rows(self.channels):
            rows[at] = done.pop(0)[1]
