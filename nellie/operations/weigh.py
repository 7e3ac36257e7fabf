"""The evidence for and against any two entities being one, whether or not a run compared them."""

from itertools import product

import polars as pl

from nellie.link.automatic.explain.any_pair import explain_pair
from nellie.link.automatic.matcher import link_pair
from nellie.link.automatic.result import METHOD, PairResult
from nellie.link.settings import LinkSettings
from nellie.rdf.iris import bare
from nellie.rdf.tables import CLASSES, COVERAGE, DECISIONS, LITERALS, MAPPINGS, Profile, Source
from nellie.rdf.vocabulary import source_graph
from nellie.reports import Evidence, Link
from nellie.steps.link.automatic import cached_name
from nellie.store.transaction import published_table
from nellie.store.versions import Version
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace


def weigh_pair(workspace: Workspace, version: Version, a: str, b: str) -> Link | None:
    """None if no source describes one of them. A pair of sources with no stored model is learned on the spot."""
    cache = Cache(workspace.cache)
    cache.resume(version.state.token)
    unprofiled = Profile(CLASSES.to_frame(), COVERAGE.to_frame(), LITERALS.to_frame())
    sources = [
        Source(name, published_table(version, source_graph(name), cache), unprofiled) for name in version.state.sources
    ]
    homes = ([source for source in sources if len(source.triples.filter(pl.col("s") == term))] for term in (a, b))
    pairs = sorted(product(*homes), key=lambda pair: pair[0] is pair[1])
    if not pairs:
        return None
    (left, right), ends = pairs[0], (a, b)
    result: PairResult | None = cache.previous(cached_name(left.name, right.name))
    if result is None and (result := cache.previous(cached_name(right.name, left.name))):
        left, right, ends = right, left, (b, a)
    result = result or link_pair(left, right, MAPPINGS.to_frame(), DECISIONS.to_frame(), LinkSettings())
    confidence, reasons = explain_pair(left, right, result.model, *ends)
    evidence = [Evidence(reason["text"], reason["weight"]) for reason in reasons]
    return Link(bare(ends[0]), bare(ends[1]), METHOD, confidence, evidence)
