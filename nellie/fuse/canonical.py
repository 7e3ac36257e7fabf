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
    """A `priority` for each `member`: by the first source that describes or uses it, else that mentions it.

    The IRI given to a blank node comes after those that a source describes.
    """
    subject, predicate, target = pl.col("s"), pl.col("p"), pl.col("o")
    describing = [subject.filter(predicate != SAME_AS), predicate, target.filter(predicate == TYPE)]
    is_given = terms.is_record_iri(pl.col("member"))
    tiers = [
        (describing, ~is_given),
        ([subject], is_given),
        ([subject.filter(predicate == SAME_AS)], ~is_given),
        ([target.filter(terms.is_iri(target))], ~is_given),
    ]
    found = [pl.DataFrame(schema={"member": pl.String, "priority": pl.Int64})]
    left = members.to_frame("member")
    for priority, ((uses, eligible), source) in enumerate(product(tiers, sources)):
        if (wanted := left.filter(eligible)["member"]).is_empty():
            continue
        used = [source.triples.select(use.filter(use.is_in(wanted.implode())).unique()).to_series() for use in uses]
        own = pl.col("member").is_in(pl.concat(used).implode())
        found.append(left.filter(own).with_columns(priority=pl.lit(priority, pl.Int64)))
        left = left.filter(~own)
    return pl.concat(found)
