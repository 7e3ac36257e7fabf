"""Gives an IRI to each blank node that stands on its own, so that it can be linked, explained and decided on."""

import hashlib

import polars as pl

from nellie.rdf import terms
from nellie.rdf.by_subject import with_prefix
from nellie.rdf.renaming import referrers, renamed, rewrite
from nellie.rdf.tables import NAMES, TRIPLES, in_only_one
from nellie.rdf.vocabulary import (
    DIFFERENT_FROM,
    IDENTITY_PROPERTIES,
    OWL,
    RDF,
    RDFS,
    REIFIED_ENDS,
    SAME_AS,
    SUBCLASS_OF,
    SUBPROPERTY_OF,
    TYPE,
)
from nellie.similarity.clusters import label_components, number_ends

_S, _P, _O = pl.col("s"), pl.col("p"), pl.col("o")
_MERELY_MENTION = [*IDENTITY_PROPERTIES, DIFFERENT_FROM, *REIFIED_ENDS]
_NAMING_PROPERTY = r"(?i)[/#:](identifier|name|label|prefLabel|title|headline)>$"
# Annotations, lists, axioms and class expressions are no things.
_IS_STRUCTURE = (
    (
        (_P.str.starts_with(f"<{RDF}") | _P.str.starts_with(f"<{OWL}"))
        & ~_P.is_in([TYPE, f"<{RDF}value>", SAME_AS, DIFFERENT_FROM])
    )
    | _P.is_in([SUBCLASS_OF, SUBPROPERTY_OF])
    | (
        (_P == TYPE)
        & pl.any_horizontal(_O.str.starts_with(f"<{namespace}") for namespace in (RDF, RDFS, OWL))
        & ~_O.is_in([f"<{OWL}Thing>", f"<{OWL}NamedIndividual>", f"<{RDFS}Resource>"])
    )
)


def record_names(triples: pl.DataFrame, source: str) -> pl.DataFrame:
    """NAMES from the label of each record without an IRI to the IRI that it gets. The triples are sorted.

    The IRI is a hash of the record's names and identifiers, so it outlasts edits of its other values. Where those do
    not tell it from the source's other records, it is a hash of the label, which stands for all its values.
    """
    described = with_prefix(triples, "_:")
    if described.is_empty():
        return NAMES.to_frame()
    nodes = described.select(_S.unique()).join(described.filter(_IS_STRUCTURE), on="s", how="anti")
    records = nodes.filter(~_S.is_in(_parts(triples).implode()))
    naming = described.join(records, on="s", how="semi").filter(terms.is_literal(_O), _P.str.contains(_NAMING_PROPERTY))
    keys = naming.group_by("s").agg(key=(_P + _O).sort().str.join(" ")).filter(pl.col("key").is_unique())
    keyed = records.join(keys, on="s", how="left").select(alias="s", key=pl.coalesce("key", "s")).sort("alias")
    digests = [hashlib.blake2b(key.encode(), digest_size=10).hexdigest() for key in keyed["key"]]
    return keyed.select("alias", canonical=terms.record_iri(source, pl.lit(pl.Series(digests, dtype=pl.String))))


def with_record_names(triples: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """A source's sorted triples with its records under their IRIs, sorted again."""
    return rewrite(triples, names).sort(TRIPLES.names()) if names.height else triples


def changed_records(triples: pl.DataFrame, changed: pl.Series, before: pl.DataFrame, after: pl.DataFrame) -> pl.Series:
    """The subjects that differ once records are named, given those that `changed` as loaded and both runs' NAMES."""
    moved = in_only_one(before, after)["alias"]
    loaded = pl.concat([changed, moved, referrers(triples, moved)]).unique()
    return pl.concat([loaded, renamed(loaded, before), renamed(loaded, after)]).unique()


def _parts(triples: pl.DataFrame) -> pl.Series:
    """The blank nodes that something else holds. Those that only hold each other stand on their own together."""
    holding = triples.filter(terms.is_blank(_O)).filter(~_P.is_in(_MERELY_MENTION))
    inner = holding.filter(terms.is_blank(_S), _S.is_in(_O.implode()))
    if inner.is_empty():
        return holding["o"]
    nodes, edges = number_ends(holding, "s", "o")
    ring = label_components(len(nodes), edges, "strong")
    start, end = ring.gather(edges["u"]), ring.gather(edges["v"])
    return nodes.filter(ring.is_in(end.filter(start != end).implode()))
