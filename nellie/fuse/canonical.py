"""Chooses the one IRI under which each cluster of entities, classes or properties is described."""

from collections.abc import Sequence

import polars as pl

from nellie import terms
from nellie.similarity.clusters import clusters_of
from nellie.tables import Source
from nellie.vocabulary import OWL, RDF, RDFS, SAME_AS, TYPE


def choose_canonical(sources: Sequence[Source], identical: pl.DataFrame, incumbents: pl.Series) -> pl.DataFrame:
    """The `alias` and `canonical` IRI of every member of the `identical` pairs that is not itself canonical.

    The first source's IRI wins. Among its IRIs one of the `incumbents`, the last run's choices, stays.
    """
    # The fused graph needs owl:sameAs for itself.
    members = clusters_of(identical.filter(pl.col("left") != SAME_AS, pl.col("right") != SAME_AS))
    member = pl.col("member")
    built_in = pl.any_horizontal(member.str.starts_with(f"<{namespace}") for namespace in (RDF, RDFS, OWL))
    ranked = members.join(_priorities(sources, members["member"]), on="member", how="left").sort(
        ~built_in, "priority", ~member.is_in(incumbents.implode()), "member", nulls_last=True
    )
    chosen = ranked.select(alias=member, canonical=member.first().over("cluster"))
    return chosen.filter(pl.col("alias") != pl.col("canonical")).sort("alias")


def _priorities(sources: Sequence[Source], members: pl.Series) -> pl.DataFrame:
    """An IRI belongs to the first source that describes or uses it; failing that, to the first that mentions it."""
    found = [pl.DataFrame(schema={"member": pl.String, "priority": pl.Int64})]
    for position, source in enumerate(sources):
        triples = source.triples.lazy()
        uses = [
            (triples.filter(pl.col("p") != SAME_AS).select(member="s"), position),
            (triples.select(member="p"), position),
            (triples.filter(pl.col("p") == TYPE).select(member="o"), position),
            (triples.filter(pl.col("p") == SAME_AS).select(member="s"), len(sources) + position),
            (triples.filter(terms.is_iri(pl.col("o"))).select(member="o"), 2 * len(sources) + position),
        ]
        found += pl.collect_all(
            used.unique()
            .filter(pl.col("member").is_in(members.implode()))
            .with_columns(priority=pl.lit(rank, pl.Int64))
            for used, rank in uses
        )
    return pl.concat(found).group_by("member").agg(pl.col("priority").min())


def rewrite(triples: pl.DataFrame, aliases: pl.DataFrame) -> pl.DataFrame:
    return triples.with_columns(pl.col("s", "p", "o").replace(aliases["alias"], aliases["canonical"]))
