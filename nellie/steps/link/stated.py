"""The identity links that need no finding: those that sources assert, and those that people accepted."""

from collections.abc import Sequence

import polars as pl

from nellie.fuse.statements import identity_links
from nellie.rdf.evidence import write_evidence
from nellie.rdf.tables import ACCEPTED, ASSERTED, LINKS, NOTHING_COMPARED, Source


def stated_links(sources: Sequence[Source], decisions: pl.DataFrame) -> pl.DataFrame:
    asserted = [
        _as_links(
            identity_links(source.triples).filter(pl.col("s") != pl.col("o")).select(left="s", right="o"),
            source.name,
            ASSERTED,
            f"source {source.name} states it",
        )
        for source in sources
    ]
    return pl.concat([*asserted, _as_links(decisions.filter("same"), "", ACCEPTED, "a person accepted it")])


def _as_links(pairs: pl.DataFrame, source: str, method: str, evidence: str) -> pl.DataFrame:
    return pairs.with_columns(
        left_source=pl.lit(source),
        right_source=pl.lit(source),
        method=pl.lit(method),
        confidence=pl.lit(1.0),
        evidence=pl.lit(write_evidence([(evidence, 1.0)])),
        compared=NOTHING_COMPARED,
    ).select(LINKS.names())
