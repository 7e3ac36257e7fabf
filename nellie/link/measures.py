"""All that is measured of a pair, in the order of the model's weights."""


import numpy as np

from nellie.link import neighbours, priors
from nellie.link.channels import Channel, Comparison, ramps
from nellie.link.describe import IRI_NAME
from nellie.link.layout import Layout
from nellie.link.records import Records
from nellie.similarity.sparse import Floats, Ints

OVERALL_ROWS = slice(1, 1 + len(priors.OVERALL))
CROWDING_ROW = OVERALL_ROWS.stop
SCRIPT_ROW = CROWDING_ROW + 1
CLASS_ROW = SCRIPT_ROW + 1


def prior_weights(channels: list[Channel], uses_neighbours: bool) -> Floats:
    weights = [-priors.BIAS, *priors.OVERALL, priors.CROWDING, priors.OTHER_SCRIPT, 1.0]
    weights += [weight for channel in channels for weight in channel.prior.values()]
    return np.array(weights + list(neighbours.PRIOR.values()) * uses_neighbours, np.float32)


def channel_rows(channels: list[Channel]) -> list[slice]:
    ends = CLASS_ROW + 1 + np.cumsum([len(channel.prior) for channel in channels], dtype=int)
    return [slice(end - len(channel.prior), end) for channel, end in zip(channels, ends, strict=True)]


class Measurer:
    def __init__(self, records: Records, layouts: tuple[Layout, Layout], channels: list[Channel], uses_neighbours: bool) -> None:
        self.channels, self.uses_neighbours = channels, uses_neighbours
        self.comparisons = [Comparison(channel, records) for channel in channels]
        self.scripts = [_scripts(records, side, layouts[side]) for side in (0, 1)]

    def measure(self, i: Ints, j: Ints, similarity: Floats, crowding: Floats, affinity: Floats) -> Floats:
        """A column for each pair. The rows for neighbours come last and are left at 0."""
        rows = np.zeros((len(prior_weights(self.channels, self.uses_neighbours)), len(i)), np.float32)
        rows[0] = -1
        rows[OVERALL_ROWS] = ramps(similarity, *priors.OVERALL_KNOTS)
        rows[CROWDING_ROW] = 1 - 2 * crowding
        rows[SCRIPT_ROW] = self.uses_neighbours * (self.scripts[0][i] * self.scripts[1][j] < 0)
        rows[CLASS_ROW] = np.log(affinity)
        for comparison, at in zip(self.comparisons, channel_rows(self.channels), strict=True):
            rows[at] = comparison.measure(i, j)
        return rows


def _scripts(records: Records, side: int, layout: Layout) -> Ints:
    """1 for a name in Latin letters, -1 for one in another script, 0 for none."""
    names = records.sides[side].first_values([*layout.names[:3], IRI_NAME])
    other = records.written.gather(names[names >= 0]).str.contains(r"[\p{L}&&\P{Latin}]{2}").to_numpy()
    scripts = np.zeros(len(names), np.int8)
    scripts[names >= 0] = np.where(other, -1, 1)
    return scripts
