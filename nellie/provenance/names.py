"""Under which name the fused graph describes a node, where the fused graph alone does not tell.

`X nellie:describedAs Y` is said of a blank node that got an IRI or was merged with an equal one. It is also said, with
X as Y, of a canonical IRI that has owl:sameAs statements, which would otherwise look like pointers.
"""

import polars as pl

from nellie.rdf import terms
from nellie.rdf.vocabulary import DESCRIBED_AS, SAME_AS


def name_records(blank_nodes: pl.DataFrame, linking: pl.Series) -> pl.DataFrame:
    """The triples for the NAMES of blank nodes, and for the canonical IRIs that have owl:sameAs statements."""
    names = pl.concat([blank_nodes, pl.DataFrame({"alias": linking, "canonical": linking})])
    return names.select(s="alias", p=pl.lit(DESCRIBED_AS), o="canonical")


def published_aliases(fused: pl.DataFrame, provenance: pl.DataFrame) -> pl.DataFrame:
    """The pointers of a fused graph, as NAMES."""
    links = fused.filter(p=SAME_AS).filter(terms.is_iri(pl.col("s")), terms.is_iri(pl.col("o")))
    return links.join(provenance.filter(p=DESCRIBED_AS), on="s", how="anti").select(alias="s", canonical="o")
