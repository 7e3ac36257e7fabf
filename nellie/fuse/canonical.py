"""Chooses the one IRI under which each cluster of entities, classes or properties is described."""

from collections.abc import Sequence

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
    describing = [(subject, predicate != SAME_AS), (predicate, pl.lit(True)), (target, predicate == TYPE)]
    is_given = terms.is_record_iri(pl.col("member"))
    tiers = [
        (describing, ~is_given),
        ([(subject, pl.lit(True))], is_given),
        ([(subject, predicate == SAME_AS)], ~is_given),
        ([(target, terms.is_iri(target))], ~is_given),
    ]
    found = [pl.DataFrame(schema={"member": pl.String, "priority": pl.Int64})]
    left = members.to_frame("member")
    for tier, (uses, eligible) in enumerate(tiers if sources else []):
        if (wanted := left.filter(eligible)["member"]).is_empty():
            continue
        triples = pl.concat(
            source.triples.with_columns(priority=pl.lit(tier * len(sources) + rank, pl.Int64))
            for rank, source in enumerate(sources)
        ).lazy()
        used = pl.concat(
            triples.filter(where, term.is_in(wanted.implode())).select("priority", member=term) for term, where in uses
        )
        found.append(used.group_by("member").agg(pl.col("priority").min()).collect())
        left = left.join(found[-1], on="member", how="anti")
    return pl.concat(found)
