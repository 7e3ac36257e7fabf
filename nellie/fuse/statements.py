"""What the sources say, in canonical terms, before conflicts are settled."""

from collections.abc import Sequence

import polars as pl

from nellie.rdf import terms
from nellie.rdf.renaming import renamed, rewrite
from nellie.rdf.tables import TRIPLES, Source
from nellie.rdf.triple_terms import quoted_triples
from nellie.rdf.vocabulary import SAME_AS

IS_IDENTITY_LINK = (pl.col("p") == SAME_AS) & terms.is_iri(pl.col("s")) & terms.is_iri(pl.col("o"))
# The columns that tell the members of a cluster apart, and put them in order: a member is an IRI in one source.
MEMBER = ["rank", "original_s"]


def identity_links(triples: pl.DataFrame) -> pl.DataFrame:
    # Testing the predicate first spares most rows the other tests.
    return triples.filter(p=SAME_AS).filter(IS_IDENTITY_LINK)


def statements(sources: Sequence[Source], aliases: pl.DataFrame) -> pl.DataFrame:
    """The sources' triples, rewritten, with their `source`, its `rank` and the original terms.

    Identity links that are not in force are left out.
    """
    selected = [
        source.triples.with_columns(source=pl.lit(source.name), rank=pl.lit(rank, pl.Int32))
        for rank, source in enumerate(sources)
    ]
    stated = pl.concat([pl.DataFrame(schema={**TRIPLES, "source": pl.String, "rank": pl.Int32}), *selected])
    links = identity_links(stated)
    cut = links.filter(renamed(links["s"], aliases) != renamed(links["o"], aliases))
    return rewrite(without(stated, cut).with_columns(original_s="s", original_o="o"), aliases)


def without(stated: pl.DataFrame, unwanted: pl.DataFrame) -> pl.DataFrame:
    return stated.join(unwanted, on=TRIPLES.names(), how="anti") if unwanted.height else stated


def linked_to_first(stated: pl.DataFrame, first: Source, aliases: pl.DataFrame) -> pl.DataFrame:
    """The additive operator: all of the first source, and what the others say about its entities."""
    named = renamed(first.triples.filter(pl.col("p") != SAME_AS)["o"], aliases)
    linked = named.filter(named.is_in(aliases["canonical"].implode()))
    reached = pl.concat([renamed(first.triples["s"], aliases), linked]).unique()
    # A blank node means nothing without its own triples, and annotations go with theirs.
    annotations = quoted_triples(stated).select("s", o="holder")
    parts = pl.concat([stated.filter(terms.is_blank(pl.col("o"))).select("s", "o"), annotations])
    frontier = reached
    while len(frontier):
        inner = parts.filter(pl.col("s").is_in(frontier.implode()))["o"].unique()
        frontier = inner.filter(~inner.is_in(reached.implode()))
        reached = pl.concat([reached, frontier])
    return stated.filter(pl.col("s").is_in(reached.implode()))
