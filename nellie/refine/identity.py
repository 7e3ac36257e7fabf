"""Decides which identity links stay in force."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
from networkx.utils import UnionFind

from nellie.progress import Progress, silent
from nellie.refine.settings import RefineSettings
from nellie.tables import ACCEPTED, ASSERTED, REMOVALS, Source
from nellie.vocabulary import SAME_AS


@dataclass(frozen=True)
class Refined:
    links: pl.DataFrame
    removed: pl.DataFrame


def refine_identity(
    links: pl.DataFrame,
    sources: Sequence[Source],
    decisions: pl.DataFrame,
    settings: RefineSettings,
    progress: Progress = silent,
) -> Refined:
    """Join the links from the surest down, leaving out those that would merge what must stay apart."""
    progress("refining identity links")
    rejected: dict[str, set[str]] = defaultdict(set)
    for left, right in decisions.filter(~pl.col("same")).select("left", "right").iter_rows():
        rejected[left].add(right)
        rejected[right].add(left)
    homes: dict[str, set[str]] = defaultdict(set)
    for source in sources if settings.identity != "off" else ():
        for iri in source.triples.filter(pl.col("p") != SAME_AS)["s"].unique():
            homes[iri].add(source.name)
    order = links.sort(pl.col("method") != ACCEPTED, pl.col("method") == ASSERTED, -pl.col("confidence"), pl.all())
    clusters = UnionFind()
    members: dict[str, set[str]] = {}
    removed = []
    for left, right, source_name, method in order.select("left", "right", "left_source", "method").iter_rows():
        if clusters[left] == clusters[right]:
            continue
        ours, theirs = members.get(clusters[left], {left}), members.get(clusters[right], {right})
        shared = {name for iri in ours for name in homes[iri]} & {name for iri in theirs for name in homes[iri]}
        if method != ACCEPTED and any(rejected[iri] & theirs for iri in ours):
            removed.append((left, SAME_AS, right, "rejected", "It would join a pair that a person rejected."))
        elif method == ASSERTED and shared and source_name not in homes[left] & homes[right]:
            reason = f"It would merge two entities that the source {min(shared)} keeps apart."
            removed.append((left, SAME_AS, right, "unique-names", reason))
        else:
            clusters.union(left, right)
            members[clusters[left]] = ours | theirs
    kept = [clusters[left] == clusters[right] for left, right in links.select("left", "right").iter_rows()]
    removals = pl.DataFrame([row for row in removed if clusters[row[0]] != clusters[row[2]]], REMOVALS, orient="row")
    return Refined(links.filter(pl.Series(kept, dtype=pl.Boolean)), removals.unique().sort(pl.all()))
