"""Turns triples into a table with a row for each entity and a column for each property."""

from collections import Counter
from collections.abc import Mapping

import polars as pl

from nellie.errors import NellieError
from nellie.rdf import terms
from nellie.rdf.iris import bare, local_name, shorten
from nellie.rdf.vocabulary import SUBCLASS_OF, TYPE
from nellie.sources.tabular.columns import column_type
from nellie.sources.tabular.parts import with_parts_inlined
from nellie.sources.tabular.table import headings_of

# Between the several values of one cell.
SEPARATOR = " | "
_CLASSES_SHOWN = 20


def as_columns(
    triples: pl.DataFrame, subjects: pl.Series, first: str, owners: Mapping[str, str]
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The table, and the types of its columns. `owners` names the source of each property."""
    values = with_parts_inlined(triples, subjects).unique()
    term = pl.col("o")
    node = pl.when(terms.is_iri(term)).then(terms.bare(term)).otherwise(term)
    text = pl.when(terms.is_literal(term)).then(terms.lexical(term)).otherwise(node)
    by_path = {path: part for (path,), part in values.with_columns(text=text).partition_by("p", as_dict=True).items()}
    headings = _headings(sorted(by_path), first, owners)
    rows, types = subjects.to_frame("s"), {}
    columns = [rows.select(terms.bare(pl.col("s")).alias(first)).to_series()]
    for path in sorted(by_path, key=lambda path: (path != TYPE, headings[path].lower(), headings[path])):
        cells = by_path[path].select("s", "text")
        if cells["s"].n_unique() < cells.height:
            cells = cells.group_by("s").agg(pl.col("text").unique().sort().str.join(SEPARATOR))
        elif kind := column_type(by_path[path]["o"]):
            types[headings[path]] = kind
        columns.append(rows.join(cells, on="s", how="left", maintain_order="left")["text"].alias(headings[path]))
    return pl.DataFrame(columns), types


def instances_of(fused: pl.DataFrame, aliases: pl.DataFrame, wanted: str) -> pl.Series:
    """The members of a class and its subclasses. The class is named by any of its IRIs, or by the end of one."""
    types, hierarchy = fused.filter(p=TYPE), fused.filter(p=SUBCLASS_OF)
    classes = pl.concat([types["o"], hierarchy["o"]]).unique().sort()
    aliases = aliases.filter(pl.col("canonical").is_in(classes.implode()))
    names = {term: term for term in classes if term.startswith("<")} | dict(
        aliases.select("alias", "canonical").iter_rows()
    )
    chosen = {names[term] for term in names if bare(wanted) in (bare(term), shorten(bare(term)))}
    chosen = chosen or {names[term] for term in names if local_name(term) == wanted}
    if len(chosen) != 1:
        known = sorted(map(bare, chosen)) or sorted(set(map(local_name, names)))[:_CLASSES_SHOWN]
        fault = "names several classes" if chosen else "names no class"
        raise NellieError(f"{wanted!r} {fault}. Choose one of {', '.join(known) or '(there are none)'}.")
    while below := set(hierarchy.filter(pl.col("o").is_in(chosen))["s"]) - chosen:
        chosen |= below
    return types.filter(pl.col("o").is_in(chosen))["s"]


def _headings(paths: list[str], first: str, owners: Mapping[str, str]) -> dict[str, str]:
    """The end of each property's IRI. Where two end alike, their sources tell them apart, or else the IRIs."""
    short = {path: "class" if path == TYPE else ".".join(map(local_name, path.split())) for path in paths}
    headings = dict(short)
    for by_source in (True, False):
        counts = Counter([first, *headings.values()])
        for path in paths:
            if counts[headings[path]] > 1 and path != TYPE:
                iris = " ".join(shorten(bare(term)) for term in path.split())
                headings[path] = f"{short[path]} ({owners.get(path.split()[0], iris) if by_source else iris})"
    return dict(zip(paths, headings_of([first, *headings.values()])[1:], strict=True))
