"""All that is measured of a pair, in the order of the model's weights."""

from dataclasses import dataclass

import numpy as np

from nellie.link import neighbours, priors
from nellie.link.channels import Channel, Comparison, ramps
from nellie.link.records import Records
from nellie.similarity.sparse import Floats, Ints

GENERAL = 1 + len(priors.OVERALL)
CLASS_ROW = GENERAL


def prior_weights(channels: list[Channel], uses_neighbours: bool) -> Floats:
    weights = [-priors.BIAS, *priors.OVERALL, 1.0]
    weights += [weight for channel in channels for weight in channel.prior.values()]
    return np.array(weights + list(neighbours.PRIOR.values()) * uses_neighbours, np.float32)


def channel_rows(channels: list[Channel]) -> list[slice]:
    ends = CLASS_ROW + 1 + np.cumsum([len(channel.prior) for channel in channels], dtype=int)
    return [slice(end - len(channel.prior), end) for channel, end in zip(channels, ends, strict=True)]


@dataclass(frozen=True)
class Measurer:
    records: Records
    comparisons: list[Comparison]
    uses_neighbours: bool

    def measure(self, i: Ints, j: Ints, similarity: Floats, affinity: Floats) -> Floats:
        """A column for each pair. The rows for neighbours come last and are left at 0."""
        channels = [comparison.channel for comparison in self.comparisons]
        rows = np.zeros((len(prior_weights(channels, self.uses_neighbours)), len(i)), np.float32)
        rows[0] = -1
        rows[1:GENERAL] = ramps(similarity, *priors.OVERALL_KNOTS)
        rows[CLASS_ROW] = np.log(affinity)
        for comparison, at in zip(self.comparisons, channel_rows(channels), strict=True):
            rows[at] = comparison.measure(i, j)
        return rows
