"""Chooses the one IRI under which each cluster of entities, classes or properties is described."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import polars as pl

from nellie.rdf import terms
from nellie.rdf.by_subject import about
from nellie.rdf.membership import among
from nellie.rdf.tables import Source
from nellie.rdf.vocabulary import OWL, RDF, RDFS, SAME_AS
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
    is_link, is_given = pl.col("p") == SAME_AS, terms.is_record_iri(pl.col("member"))

    def subjects(source: Source, wanted: pl.Series, where: pl.Expr) -> pl.Series:
        return about(source.triples, wanted).select(pl.col("s").filter(where).unique()).to_series()

    def described(source: Source, wanted: pl.Series) -> pl.Series:
        return pl.concat([subjects(source, wanted, ~is_link), source.skeleton.vocabulary()])

    tiers: list[tuple[Callable[[Source, pl.Series], pl.Series], pl.Expr]] = [
        (described, ~is_given),
        (partial(subjects, where=pl.col("s").is_not_null()), is_given),
        (partial(subjects, where=is_link), ~is_given),
        (lambda source, _: source.skeleton.references.filter(terms.is_iri(pl.col("o")))["o"], ~is_given),
    ]
    found = [pl.DataFrame(schema={"member": pl.String, "priority": pl.Int64})]
    left = members.to_frame("member")
    for priority, ((terms_of, eligible), source) in enumerate(product(tiers, sources)):
        if len(wanted := left.filter(eligible)["member"]):
            is_used = left.select(eligible & among(left["member"], terms_of(source, wanted))).to_series()
            found.append(left.filter(is_used).with_columns(priority=pl.lit(priority, pl.Int64)))
            left = left.filter(~is_used)
    return pl.concat(found)
