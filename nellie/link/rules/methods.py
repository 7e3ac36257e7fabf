"""The link methods by name, and the run of one [[link.pairs]] entry."""

from collections.abc import Callable
from functools import partial

import polars as pl

from nellie.link.rules.keys import link_by_keys
from nellie.link.rules.learned_rules import link_by_learning
from nellie.link.rules.learners.learn import LEARNERS
from nellie.link.rules.lightweight import link_by_labels
from nellie.link.rules.mined_rules import link_by_mined_rules
from nellie.link.rules.settings import Method, PairMethod
from nellie.link.rules.specification import link_by_specification
from nellie.link.rules.task import EntryResult, LinkTask
from nellie.rdf.tables import Source
from nellie.system.progress import Progress, silent

METHODS: dict[Method, Callable[[LinkTask], None]] = {
    "specification": link_by_specification,
    "keys": link_by_keys,
    "lightweight": link_by_labels,
    "rule-mining": link_by_mined_rules,
    **{name: partial(link_by_learning, learner) for name, learner in LEARNERS.items()},
}


def run_entry(
    entry: PairMethod,
    left: Source,
    right: Source,
    examples: pl.DataFrame,
    mappings: pl.DataFrame,
    progress: Progress = silent,
) -> EntryResult:
    """Link two sources by an entry's method.

    `examples` are DECISIONS in either direction. `mappings` run from `left` to `right`.
    """
    task = LinkTask(entry, left, right, examples, mappings, progress)
    METHODS[entry.method](task)
    task.result.links = strongest(task.result.links)
    return task.result


def strongest(links: pl.DataFrame) -> pl.DataFrame:
    """One link for each pair of entities, whichever way round and however often it was found."""
    ends = pl.struct(low=pl.min_horizontal("left", "right"), high=pl.max_horizontal("left", "right"))
    ranked = links.sort(-pl.col("confidence"), "left", "method", "evidence")
    return ranked.filter(ends.is_first_distinct()).sort("left", "right")
