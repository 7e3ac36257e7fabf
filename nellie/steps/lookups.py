"""Lets refinement ask the web what became of suspect IRIs."""

from collections import Counter
from collections.abc import Iterable

import polars as pl

from nellie.rdf.iris import bare
from nellie.sources.remote.lookups import POSTPONED, REFUSED, Lookup, LookupCache
from nellie.steps.context import Run
from nellie.workspace.paths import Workspace


def lookup_cache(workspace: Workspace) -> LookupCache:
    return LookupCache(workspace.internal / "lookups.json")


def look_up(run: Run, iris: list[str]) -> pl.DataFrame:
    from nellie.sources.remote.dereference import dereference
    from nellie.sources.remote.polite import PoliteClient

    with PoliteClient(run.settings.refine.allowed_networks) as client:
        lookups = dereference(list(map(bare, iris)), client, lookup_cache(run.workspace), run.progress)
    ends = Counter(lookup.end for lookup in lookups)
    if ends[REFUSED]:
        run.report.warnings.append(
            f"{ends[REFUSED]:,} of the IRIs to look up lead to a private or local address, which was refused. "
            "If that network is yours, list it in `allowed_networks` under [refine]."
        )
    if ends[POSTPONED]:
        run.report.warnings.append(
            f"{ends[POSTPONED]:,} of the IRIs to look up have to wait, to spare their hosts. "
            "The next run with changes, or with --full, goes on with them."
        )
    return as_answers(lookups)


def as_answers(lookups: Iterable[Lookup]) -> pl.DataFrame:
    rows = [(f"<{one.chain[0]}>", one.target and f"<{one.target}>", one.dead) for one in lookups]
    return pl.DataFrame(rows, {"iri": pl.String, "target": pl.String, "dead": pl.Boolean}, orient="row")
