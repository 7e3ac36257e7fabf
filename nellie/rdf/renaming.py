"""Gives nodes other names in a table of triples. `names` is always a table of NAMES."""

from functools import partial

import polars as pl

from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.triple_terms import quoted_triples, throughout
from nellie.rdf.vocabulary import IDENTITY_PROPERTIES


def rewrite(triples: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """The triples with each `alias` replaced by its `canonical` name, inside triple terms too.

    A statement that gives another IRI of its own subject, as owl:sameAs does, keeps that IRI: it is the point.
    """
    return throughout(triples, partial(_rewritten, names=names)) if names.height and triples.height else triples


def renamed(written: pl.Series, names: pl.DataFrame) -> pl.Series:
    """The terms with each `alias` replaced by its `canonical` name.

    `replace` would copy every string, and double the memory that the fused graph takes.
    """
    if written.is_empty():
        return written
    if len(written) < names.height:
        names = names.filter(pl.col("alias").is_in(written.implode()))
    numbered = names.select("alias").with_row_index("at", offset=len(written))
    found = written.to_frame("alias").join(numbered, on="alias", how="left", maintain_order="left")
    places = found.select(pl.col("at").fill_null(pl.int_range(pl.len(), dtype=pl.UInt32))).to_series()
    return pl.concat([written, names["canonical"]], rechunk=True).gather(places)


def referrers(triples: pl.DataFrame, nodes: pl.Series) -> pl.Series:
    """The subjects that have one of the nodes as a value, or inside a triple term."""
    if nodes.is_empty():
        return nodes
    wanted = nodes.implode()
    quoting = quoted_triples(triples).filter(pl.any_horizontal(pl.col(*TRIPLES).is_in(wanted)))
    return pl.concat([triples.filter(pl.col("o").is_in(wanted))["s"], quoting["holder"]])


def _rewritten(triples: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    if triples.height < names.height:
        names = names.filter(pl.col("alias").is_in(pl.concat(triples[column] for column in TRIPLES).implode()))
    new = triples.with_columns(renamed(triples[column], names) for column in TRIPLES)
    of_itself = pl.col("p").is_in(IDENTITY_PROPERTIES) & (pl.col("s") == pl.col("o"))
    stays = new.select(of_itself & terms.is_iri(pl.lit(triples["o"]))).to_series()
    return new.with_columns(triples["o"].zip_with(stays, new["o"])) if stays.any() else new
