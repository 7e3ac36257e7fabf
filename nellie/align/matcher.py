"""Aligns the schemas of two sources, before their entities are linked and again after."""

import polars as pl

from nellie.align.agreement import property_agreement
from nellie.align.content import match_content
from nellie.align.mapping import PROPERTY, Mapping, from_table, strongest_first, to_table
from nellie.align.settings import AlignSettings
from nellie.tables import Source


def align_schemas(left: Source, right: Source, settings: AlignSettings) -> pl.DataFrame:
    """The MAPPINGS that can be found without links."""
    return to_table(match_content(left, right, settings), left.name, right.name)


def confirm_by_links(
    left: Source, right: Source, mappings: pl.DataFrame, links: pl.DataFrame, settings: AlignSettings
) -> pl.DataFrame:
    """The final MAPPINGS of a pair of sources."""
    found = {mapping.pair: mapping for mapping in from_table(mappings)}
    agreement = property_agreement(left, right, links.select("left", "right").unique().sort("left", "right"))
    derived = [
        Mapping(
            p,
            q,
            PROPERTY,
            "links",
            (same + similar) / 2 * both / (both + 1),
            ((f"their values are the same on {same:.0%} of {both:,} linked pairs", same),),
            equivalent=p != q,
            merge=p != q and same >= 0.6 and both >= 3,
        )
        for p, q, both, same, similar in agreement.rows()
        if both >= 2 and max(same, similar) >= 2 * settings.threshold
    ]
    taken: set[str] = set()
    for mapping in strongest_first(derived):
        if taken.isdisjoint(mapping.pair):
            taken.update(mapping.pair)
            found[mapping.pair] = mapping
    return to_table(found.values(), left.name, right.name)
