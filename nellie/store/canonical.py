"""Spells literals as the store gives them back, so that tables and graphs compare as equal."""

import polars as pl
from pyoxigraph import RdfFormat, Store, parse

from nellie.rdf.vocabulary import XSD

_TYPED = f'"^^<{XSD}'
# The commonest values, which are their own canonical form or are kept as written.
_SETTLED = (
    rf'^"(?:(?:0|-?[1-9][0-9]*)"\^\^<{XSD}integer'
    rf'|[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}"\^\^<{XSD}date'
    rf'|[0-9]{{4}}"\^\^<{XSD}gYear'
    rf'|-?(?:0|[1-9][0-9]*)\.[0-9]*[1-9]"\^\^<{XSD}decimal)>$'
)


def canonical_terms(terms: pl.Series) -> pl.Series:
    typed = terms.filter(terms.str.contains(_TYPED, literal=True))
    doubtful = typed.filter(~typed.str.contains(_SETTLED)).unique()
    if doubtful.is_empty():
        return terms
    store = Store()
    lines = pl.DataFrame({"term": doubtful}).select(pl.format("<n:{}> <n:> {} .\n", pl.int_range(pl.len()), "term"))
    store.bulk_extend(parse(lines.to_series().str.join("").item(), RdfFormat.N_TRIPLES, lenient=True))
    dump = store.dump(format=RdfFormat.N_QUADS) or b""
    stored = pl.Series(dump.decode().split(" .\n")[:-1]).str.splitn("> <n:> ", 2).struct.unnest()
    return terms.replace(doubtful.gather(stored["field_0"].str.slice(3).cast(pl.UInt32)), stored["field_1"])


def canonical_triples(triples: pl.DataFrame) -> pl.DataFrame:
    return triples.with_columns(canonical_terms(triples["o"]))
