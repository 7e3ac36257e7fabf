"""The triples inside RDF 1.2 triple terms, which tables spell as `<<( s p o )>>` in the column `o`."""

from collections.abc import Callable

import polars as pl

from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES

_IS_NESTED = terms.is_triple(pl.col("o"))


def unpacked(term: pl.Expr) -> pl.Expr:
    """A triple term as a struct of `s`, `p` and `o`."""
    inner = term.str.strip_prefix("<<( ").str.strip_suffix(" )>>")
    return inner.str.splitn(" ", 3).struct.rename_fields(TRIPLES.names())


def quoted_triples(triples: pl.DataFrame) -> pl.DataFrame:
    """The TRIPLES inside triple terms at any depth, each with the `holder`, the subject that has the outermost term."""
    level = triples.filter(_IS_NESTED).select("o", holder="s")
    found = [pl.DataFrame(schema={"holder": pl.String, **TRIPLES})]
    while level.height:
        found.append(level.select("holder", unpacked(pl.col("o")).struct.unnest()))
        level = found[-1].filter(_IS_NESTED)
    return pl.concat(found)


def throughout(triples: pl.DataFrame, change: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """The triples with `change` applied to them and to those inside their triple terms. It must keep rows in order."""
    changed = change(triples)
    nested = changed.select(pl.col("o").filter(_IS_NESTED).unique())
    if nested.is_empty():
        return changed
    inner = throughout(nested.select(unpacked(pl.col("o")).struct.unnest()), change)
    packed = inner.select(pl.format("<<( {} {} {} )>>", *TRIPLES)).to_series()
    return changed.with_columns(pl.col("o").replace(nested["o"], packed))
