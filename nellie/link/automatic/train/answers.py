"""Learns the correction from the pairs that people have accepted or rejected."""

import numpy as np
import polars as pl

from nellie.link.automatic import tuning
from nellie.link.automatic.search.nearest import pack_pairs, slots_of
from nellie.link.automatic.train.correction import Correction, fit_correction
from nellie.link.automatic.train.matching import CERTAIN, among_rivals
from nellie.link.automatic.train.scoring import Fit, Sheet
from nellie.similarity.sparse import Ints

_MOST_ANSWERS = 600


def learn_from_answers(sheet: Sheet, fit: Fit, accepted: Ints, rejected: Ints) -> Correction | None:
    """The correction that these packed pairs call for. None if the sheet has none of them."""
    i, j, population = sheet.pairs.i, sheet.pairs.j, sheet.population
    codes = pack_pairs(i, j)
    at = np.flatnonzero(np.isin(codes, np.concatenate([accepted, rejected])))
    if not len(at):
        return None
    at = at[np.argsort(pl.Series(codes[at]).hash().to_numpy())[:_MOST_ANSWERS]]
    tests = sheet.uncorrected(fit)
    traits, scores = sheet.traits(*tests), np.minimum(*sheet.settled(*tests))
    scores[at] = traits.scores[at]
    slots, room = slots_of(i, j, population.source), population.room_of(i, j)
    is_open, final = np.abs(scores) < CERTAIN, among_rivals(scores, slots, room)
    # People mostly answer where something looks wrong, so a few of the surest links stand for all that look right.
    sure = np.flatnonzero(is_open & (final > tuning.SURE_LINK) & ~np.isin(np.arange(len(i)), at))
    sure = sure[np.argsort(-final[sure], kind="stable")][: len(sure) // 2]
    anchors = sure[:: len(sure) // tuning.ANCHORS + 1]
    same = np.concatenate([~np.isin(codes[at], rejected), np.ones(len(anchors), np.bool_)])
    at = np.concatenate([at, anchors])
    return fit_correction(traits.only(at), final[at], same)
