"""The last pass over the mappings of all pairs of sources, whose merges add up to one term for each component."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import polars as pl

from nellie.align.mapping import PINNED, STATED, Mapping, from_table, to_table
from nellie.align.names import are_opposite_terms
from nellie.align.settings import AlignSettings
from nellie.rdf.iris import local_name
from nellie.rdf.tables import Source


def reconcile(
    sources: Sequence[Source], mappings: pl.DataFrame, stated: pl.DataFrame, settings: AlignSettings
) -> pl.DataFrame:
    """Adds the stated mappings that no compared pair took up, and withdraws, weakest first, the merges that would
    join two terms of one source, opposite names, or a forbidden pair.
    """
    pair = pl.concat_list("left", "right").list.sort().list.join(" ")
    missing = stated.filter("equivalent", ~pair.is_in(mappings.select(pair).to_series().implode()))
    table = pl.concat([mappings, missing])
    rank = pl.col("method").replace_strict(dict(zip(STATED, range(3), strict=True)), default=3, return_dtype=pl.Int8)
    merges = table.filter("merge").sort(rank, -pl.col("confidence"), pair, "left_source", "right_source")
    users = defaultdict(set)
    for source in sources:
        for term in (*source.profile.classes["class"], *source.profile.coverage["property"].unique()):
            users[term].add(source.name)
    components: dict[str, frozenset[str]] = {}
    forbidden, withdrawn = settings.forbidden, {}
    for mapping in from_table(merges):
        first, second = (components.get(term, frozenset([term])) for term in mapping.pair)
        if first != second and (reason := _obstacle(mapping, first, second, users, forbidden)):
            withdrawn[mapping.pair] = reason
        else:
            components |= dict.fromkeys(first | second, first | second)
    parts = [table.filter(~pl.col("merge"))]
    for (left, right), rows in merges.partition_by("left_source", "right_source", as_dict=True).items():
        kept = (m.unmerged(withdrawn[m.pair]) if m.pair in withdrawn else m for m in from_table(rows))
        parts.append(to_table(kept, left, right))
    return pl.concat(parts).sort("left_source", "right_source", "kind", "left", "right")


def _obstacle(
    mapping: Mapping,
    first: frozenset[str],
    second: frozenset[str],
    users: dict[str, set[str]],
    forbidden: set[tuple[str, str]],
) -> str | None:
    for a, b in product(sorted(first), sorted(second)) if mapping.method != PINNED else ():
        if (a, b) in forbidden:
            return f"not merged, as that would join {local_name(a)} and {local_name(b)}, which nellie.toml forbids"
        if mapping.method in STATED:
            continue
        if both := users[a] & users[b]:
            return f"not merged, as that would join {local_name(a)} and {local_name(b)}, which {min(both)} keeps apart"
        if (a, b) != mapping.pair and are_opposite_terms(a, b):
            return f"not merged, as that would join the opposites {local_name(a)} and {local_name(b)}"
    return None
