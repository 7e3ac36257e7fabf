"""The flow from loaded sources to the fused graph."""

import polars as pl

from nellie.steps.align import align_pairs, confirm_mappings
from nellie.steps.context import Run
from nellie.steps.decide import take_decisions
from nellie.steps.discover import discover_pairs
from nellie.steps.fuse import fuse_sources, name_clusters
from nellie.steps.link import find_links
from nellie.steps.profile import profile_sources
from nellie.steps.record import Outcome, open_candidates, record_outcome
from nellie.steps.refine import refine_hierarchies, refine_links
from nellie.steps.stated_links import stated_links


def integrate(run: Run) -> Outcome:
    with run.stage("profile"):
        sources = profile_sources(run)
        decided = take_decisions(run, sources)
    with run.stage("discover"):
        pairs = discover_pairs(run, sources)
    with run.stage("align"):
        hints = align_pairs(run, pairs)
    with run.stage("link"):
        found = find_links(run, sources, pairs, hints, decided.pairs)
        links = pl.concat([found.links, stated_links(sources, decided.pairs)])
    with run.stage("refine"):
        identity = refine_links(run, sources, links, found.candidates, decided.pairs)
    with run.stage("align"):
        mappings = confirm_mappings(run, sources, pairs, hints, identity.links)
    with run.stage("fuse"):
        aliases = name_clusters(run, sources, identity.links, mappings)
    with run.stage("refine"):
        cut_edges = refine_hierarchies(run, sources, aliases, decided.kept_edges)
    with run.stage("fuse"):
        conflicts = fuse_sources(run, sources, aliases, cut_edges, identity.repairs)
    with run.stage("record"):
        candidates = open_candidates(found.candidates, aliases, decided.pairs)
        removals = pl.concat([identity.removed, cut_edges])
        outcome = Outcome(identity.links, candidates, mappings, removals, identity.repairs, conflicts)
        record_outcome(run, outcome)
    return outcome
