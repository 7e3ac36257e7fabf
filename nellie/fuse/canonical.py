"""Chooses the one IRI under which each cluster of entities, classes or properties is described."""

from collections.abc import Sequence
from itertools import product

import polars as pl

from nellie.rdf import terms
from nellie.rdf.tables import Source
from nellie.rdf.vocabulary import OWL, RDF, RDFS, SAME_AS, TYPE
from nellie.similarity.clusters import clusters_of


def choose_canonical(identical: pl.DataFrame, ranks: pl.DataFrame, incumbents: pl.Series) -> pl.DataFrame:
    """The `alias` and `canonical` IRI of every member of the `identical` pairs that is not itself canonical.

    The first source's IRI wins, by the `priorities` in `ranks`. Among its IRIs one of the `incumbents`, the last
    run's choices, stays.
    """
    # The fused graph needs owl:sameAs for itself.
    members = clusters_of(identical.filter(pl.col("left") != SAME_AS, pl.col("right") != SAME_AS))
    member = pl.col("member")
    built_in = pl.any_horizontal(member.str.starts_with(f"<{namespace}") for namespace in (RDF, RDFS, OWL))
    ranked = members.join(ranks, on="member", how="left").sort(
        ~built_in, "priority", ~member.is_in(incumbents.implode()), "member", nulls_last=True
    )
    chosen = ranked.select(alias=member, canonical=member.first().over("cluster"))
    return chosen.filter(pl.col("alias") != pl.col("canonical")).sort("alias")


def priorities(sources: Sequence[Source], members: pl.Series) -> pl.DataFrame:
    """An IRI belongs to the first source that describes or uses it; failing that, to the first that mentions it."""
    subject, predicate, target = pl.col("s"), pl.col("p"), pl.col("o")
    tiers = [
        [subject.filter(predicate != SAME_AS), predicate, target.filter(predicate == TYPE)],
        [subject.filter(predicate == SAME_AS)],
        [target.filter(terms.is_iri(target))],
    ]
    found = [pl.DataFrame(schema={"member": pl.String, "priority": pl.Int64})]
    for priority, (uses, source) in enumerate(product(tiers, sources)):
        if members.is_empty():
            break
        wanted = members.implode()
        used = pl.concat(source.triples.select(use.filter(use.is_in(wanted))).to_series().unique() for use in uses)
        own = members.is_in(used.implode())
        found.append(members.filter(own).to_frame("member").with_columns(priority=pl.lit(priority, pl.Int64)))
        members = members.filter(~own)
    return pl.concat(found)


def rewrite(triples: pl.DataFrame, aliases: pl.DataFrame) -> pl.DataFrame:
    if triples.height < aliases.height:
        used = pl.concat([triples[column] for column in ("s", "p", "o")]).implode()
        aliases = aliases.filter(pl.col("alias").is_in(used))
    return triples.with_columns(_renamed(triples[column], aliases) for column in ("s", "p", "o"))


def _renamed(written: pl.Series, aliases: pl.DataFrame) -> pl.Series:
    """The terms with each alias replaced by its canonical IRI.

    `replace` would copy every string, and double the memory that the fused graph takes.
    """
    numbered = aliases.select("alias").with_row_index("at", offset=len(written))
    found = written.to_frame("alias").join(numbered, on="alias", how="left", maintain_order="left")
    places = found.select(pl.col("at").fill_null(pl.int_range(pl.len(), dtype=pl.UInt32))).to_series()
    return pl.concat([written, aliases["canonical"]], rechunk=True).gather(places)
