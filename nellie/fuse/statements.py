"""What the sources say, in canonical terms, before conflicts are settled."""

from collections.abc import Sequence

import polars as pl

from nellie.fuse.canonical import rewrite
from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES, Source
from nellie.rdf.vocabulary import EQUIVALENT_CLASS, EQUIVALENT_PROPERTY, SAME_AS

IS_IDENTITY_LINK = (pl.col("p") == SAME_AS) & terms.is_iri(pl.col("s")) & terms.is_iri(pl.col("o"))
_SAYS_NOTHING = pl.col("p").is_in([EQUIVALENT_CLASS, EQUIVALENT_PROPERTY]) & (pl.col("s") == pl.col("o"))


def identity_links(triples: pl.DataFrame) -> pl.DataFrame:
    # Testing the predicate first spares most rows the other tests.
    return triples.filter(p=SAME_AS).filter(IS_IDENTITY_LINK)


def statements(sources: Sequence[Source], aliases: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    """The source triples that `where` selects, rewritten, with their `source`, its `rank` and the original terms.

    Identity links are left out: the clusters stand for those in force.
    """
    selected = [
        source.triples.filter(where)
        .filter(~IS_IDENTITY_LINK)
        .with_columns(source=pl.lit(source.name), rank=pl.lit(rank, pl.Int32))
        for rank, source in enumerate(sources)
    ]
    stated = pl.concat([pl.DataFrame(schema={**TRIPLES, "source": pl.String, "rank": pl.Int32}), *selected])
    rewritten = rewrite(stated.with_columns(original_s="s", original_o="o"), aliases)
    return rewritten.filter(~(_SAYS_NOTHING & (pl.col("original_s") != pl.col("original_o"))))


def linked_to_first(stated: pl.DataFrame, first: Source, aliases: pl.DataFrame) -> pl.DataFrame:
    """The additive operator: all of the first source, and what the others say about its entities."""
    named = first.triples.filter(pl.col("p") != SAME_AS)["o"].replace(aliases["alias"], aliases["canonical"])
    linked = named.filter(named.is_in(aliases["canonical"].implode()))
    reached = pl.concat([rewrite(first.triples, aliases)["s"], linked]).unique()
    parts = stated.filter(terms.is_blank(pl.col("o")))
    frontier = reached
    # A blank node means nothing without its own triples.
    while len(frontier):
        inner = parts.filter(pl.col("s").is_in(frontier.implode()))["o"].unique()
        frontier = inner.filter(~inner.is_in(reached.implode()))
        reached = pl.concat([reached, frontier])
    return stated.filter(pl.col("s").is_in(reached.implode()))
