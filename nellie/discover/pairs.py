"""Decides which pairs of sources are worth linking."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Protocol

import polars as pl

from nellie import terms
from nellie.discover.settings import DiscoverSettings
from nellie.similarity.documents import bags, compare_bags, iri_text
from nellie.tables import SOURCE_PAIRS, Source


class Metadata(Protocol):
    @property
    def keywords(self) -> Sequence[str]: ...

    @property
    def domain(self) -> str | None: ...


def match_sources(
    sources: Sequence[Source], metadata: Mapping[str, Metadata], settings: DiscoverSettings
) -> pl.DataFrame:
    """Every pair of sources as SOURCE_PAIRS; `left` is the one that comes first."""
    if len(sources) < 2:
        return pl.DataFrame(schema=SOURCE_PAIRS)
    documents = pl.concat(_document(source) for source in sources)
    scores = {(a, b): score for a, b, score, _ in compare_bags(documents, documents, settings.measure).rows()}
    rows = []
    for left, right in combinations([source.name for source in sources], 2):
        score = scores.get((left, right), 0.0)
        if {left, right} in map(set, settings.exclude):
            kept, reason = False, "excluded in nellie.toml"
        elif {left, right} in map(set, settings.pairs):
            kept, reason = True, "listed in nellie.toml"
        elif len(sources) == 2:
            kept, reason = True, "the only two sources"
        elif left in metadata and right in metadata and set(metadata[left].keywords) & set(metadata[right].keywords):
            kept, reason = True, "they share a keyword"
        else:
            kept = score >= settings.threshold
            reason = f"their content is {'' if kept else 'not '}alike ({settings.measure} {score:.3f})"
        rows.append((left, right, score, kept, reason))
    return pl.DataFrame(rows, SOURCE_PAIRS, orient="row")


def _document(source: Source) -> pl.DataFrame:
    literals = source.triples.filter(terms.is_literal(pl.col("o"))).select(text=terms.lexical(pl.col("o").unique()))
    names = source.triples.select(text=iri_text(pl.col("s").unique())).filter(~pl.col("text").str.contains(r"\d"))
    return bags(pl.concat([literals, names]).with_columns(document=pl.lit(source.name)))
