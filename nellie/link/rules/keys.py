"""Key matching with the five strategies of Kim's paper on entity consolidation."""

import polars as pl

from nellie.link.rules.language.declarations import parse_field
from nellie.link.rules.language.evidence import compared_properties, measure_items
from nellie.link.rules.language.execution import Executor
from nellie.link.rules.language.syntax import Atom, Combination, Specification, at_least
from nellie.link.rules.settings import PairMethod
from nellie.link.rules.strategies import thinned
from nellie.link.rules.task import LinkTask
from nellie.rdf.evidence import reason
from nellie.similarity.comparison import TOLERANCE

_THRESHOLD = 0.5


def link_by_keys(task: LinkTask) -> None:
    entry = task.entry
    task.add(task.scope, *match_keys(entry, task.scope), compared_properties(task.scope, key_specification(entry)))
    task.result.warnings += task.scope.warnings(key_specification(entry))
    joined = (" or " if entry.consistency == "union" else " and ").join(f"x.{a} = y.{b}" for a, b in entry.keys)
    task.result.rules.append(", then ".join([joined, *(entry.strategies or ())]))


def key_specification(entry: PairMethod) -> Specification:
    """It scores the share of the keys that agree. Union asks for one of them, intersection for all."""
    keys = tuple(Atom("exactmatch", (parse_field(ours),), (parse_field(theirs),)) for ours, theirs in entry.keys)
    share = Combination("ADD", keys, weights=(1 / len(keys),) * len(keys)) if len(keys) > 1 else keys[0]
    strategies = entry.strategies or ()
    if entry.consistency == "intersection":
        return at_least(share, 1)
    # A threshold that comes first goes into the join, which can then pass over the keys that many entities share.
    first = strategies[0] == "threshold" if "threshold" in strategies else entry.threshold is not None
    return at_least(share, _threshold(entry) if first else 0)


def match_keys(entry: PairMethod, executor: Executor) -> tuple[pl.DataFrame, list[pl.Series]]:
    """MATCHES, and their items of evidence."""
    specification = key_specification(entry)
    matches = executor.matches(specification)
    for strategy in entry.strategies or ():
        if strategy == "threshold":
            matches = matches.filter(pl.col("score") >= _threshold(entry) - TOLERANCE)
        elif strategy == "belief":
            masses = belief_masses(entry, executor, matches)
            matches = matches.filter(masses["linked"] > masses["unlinked"])
        else:
            matches = thinned(matches, [strategy])
    items = measure_items(executor, specification, matches)
    if "belief" in (entry.strategies or ()):
        text = pl.format("belief in a link is {}/{}, against it {}/{}", "linked", "total", "unlinked", "total")
        weight = (pl.col("linked") - pl.col("unlinked")) / pl.col("total")
        items.append(belief_masses(entry, executor, matches).select(reason(text, weight)).to_series())
    return matches, items


def belief_masses(entry: PairMethod, executor: Executor, matches: pl.DataFrame) -> pl.DataFrame:
    """Of the `total` key values of the entity that has fewer, those that the other shares and that it contradicts.

    The rest, where the other entity is silent, is the mass of uncertainty.
    """
    ours, theirs = (
        pl.concat(
            entities.values(parse_field(key[side])).with_columns(key=n) for n, key in enumerate(entry.keys)
        ).rename({"entity": name})
        for side, (name, entities) in enumerate((("left", executor.left), ("right", executor.right)))
    )
    pairs = matches.select("left", "right")
    shared = pairs.join(ours, on="left").join(theirs, on=["right", "key", "value"]).group_by("left", "right")
    comparable = (
        pairs.join(ours.group_by("left", "key").len("ours"), on="left")
        .join(theirs.group_by("right", "key").len("theirs"), on=["right", "key"])
        .group_by("left", "right")
        .agg(comparable=pl.min_horizontal("ours", "theirs").sum())
    )
    for counts in (shared.len("linked"), comparable, ours.group_by("left").len("ours"), theirs.group_by("right").len()):
        pairs = pairs.join(counts, on=counts.columns[:-1], how="left", maintain_order="left")
    unlinked, total = pl.col("comparable") - pl.col("linked"), pl.min_horizontal("ours", "len")
    return pairs.select("linked", unlinked=unlinked, total=total).cast(pl.Int64)


def _threshold(entry: PairMethod) -> float:
    return _THRESHOLD if entry.threshold is None else entry.threshold
