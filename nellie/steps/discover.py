"""Chooses the pairs of sources that are worth linking."""

from collections.abc import Sequence

from nellie.discover.pairs import match_sources
from nellie.reports import PairReport
from nellie.steps.context import Run
from nellie.tables import Source


def discover_pairs(run: Run, sources: Sequence[Source]) -> list[tuple[Source, Source]]:
    settings, metadata = run.settings.discover, run.settings.sources
    described = [(s.name, run.outline(s.name), metadata[s.name].keywords, metadata[s.name].domain) for s in sources]
    pairs = run.cache.memo("discover", [described, settings], lambda: match_sources(sources, metadata, settings))
    run.report.pairs = [
        PairReport(left, right, score, kept, "" if kept else reason)
        for left, right, score, kept, reason in pairs.rows()
    ]
    named = {source.name: source for source in sources}
    return [(named[pair.left], named[pair.right]) for pair in run.report.pairs if pair.compared]
