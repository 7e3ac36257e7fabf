"""The entities of a graph, as people count them."""

import polars as pl

from nellie.rdf import terms
from nellie.rdf.vocabulary import DIFFERENT_FROM, OWL, RDF, RDFS, SAME_AS, SUBCLASS_OF, SUBPROPERTY_OF, TYPE

_SCHEMA_TYPE = f"^<({RDF}|{RDFS}|{OWL})\\w*(Class|Property|Ontology|Datatype)>$"


def entities_of(triples: pl.DataFrame) -> pl.Series:
    """The IRIs that the triples describe, without the classes and properties, in the order of the triples."""
    subject, predicate = pl.col("s"), pl.col("p")
    described = triples.select(subject.filter(~predicate.is_in([SAME_AS, DIFFERENT_FROM])).unique(maintain_order=True))
    types = triples.filter(p=TYPE)
    hierarchy = triples.filter(predicate.is_in([SUBCLASS_OF, SUBPROPERTY_OF]))
    declared = types.filter(pl.col("o").str.contains(_SCHEMA_TYPE))["s"]
    schema = pl.concat([triples["p"].unique(), types["o"].unique(), declared, hierarchy["s"], hierarchy["o"]])
    return described.filter(terms.is_iri(subject), ~subject.is_in(schema.implode())).to_series()
