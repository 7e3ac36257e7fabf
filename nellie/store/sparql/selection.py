"""Answers a user's SELECT query on a table of triples that is in no project's store."""

import polars as pl
from pyoxigraph import QuerySolutions, RdfFormat, Store

from nellie.store.sparql.remote_calls import vetted_query


def first_column(triples: pl.DataFrame, query: str) -> pl.Series:
    """The terms bound to the query's first variable. Raises SyntaxError, and refuses SERVICE."""
    store = Store()
    lines = triples.select(pl.concat_str("s", "p", "o", pl.lit(".\n"), separator=" ").str.join()).item()
    store.bulk_load(lines, RdfFormat.N_TRIPLES, lenient=True)
    solutions = store.query(vetted_query(query, None, ()))
    assert isinstance(solutions, QuerySolutions)
    return pl.Series([str(solution[0]) for solution in solutions if solution[0] is not None], dtype=pl.String)
