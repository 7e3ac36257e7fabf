"""The fused graph on its way through the pipeline, with the origin of all that a step put there."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import polars as pl

from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import IDENTITY_PROPERTIES, SAME_AS, TYPE

# `step` counts from 1, and is null for what fusion made. `evidence` is a phrase for people.
_ORIGIN = {"step": pl.Int64(), "evidence": pl.String()}
_TRIPLE = TRIPLES.names()
_IS_LINK = (pl.col("p") == SAME_AS) & terms.is_iri(pl.col("s")) & terms.is_iri(pl.col("o"))


@dataclass(frozen=True)
class Surroundings:
    """What steps use besides the graph.

    `described` are the IRIs that a fused source describes. `fetch` gives, for IRIs, the TRIPLES about each at its own
    address. `link` gives `left`, `right` and `confidence` for TRIPLES and the name of one of the `references`.
    People's DECISIONS outrank it.
    """

    described: pl.Series
    references: Mapping[str, pl.DataFrame]
    fetch: Callable[[pl.Series], pl.DataFrame]
    link: Callable[[pl.DataFrame, str], pl.DataFrame]
    decisions: pl.DataFrame


@dataclass(frozen=True)
class Graph:
    """The fused graph on its way through the enrichment steps.

    `pointers` lead from each `alias` to its `canonical` IRI; a step that `renamed` the alias made that one.
    """

    triples: pl.DataFrame
    pointers: pl.DataFrame

    @classmethod
    def of(cls, fused: pl.DataFrame, aliases: pl.DataFrame | None = None) -> "Graph":
        """The graph before any step. Its pointers are the owl:sameAs from `aliases`, or without those, from any IRI."""
        is_pointer = _IS_LINK if aliases is None else _IS_LINK & pl.col("s").is_in(aliases["alias"].implode())
        marked = fused.select(_TRIPLE).unique().with_columns(pl.lit(None, kind).alias(n) for n, kind in _ORIGIN.items())
        pointers = marked.filter(is_pointer).select(*_ORIGIN, alias="s", canonical="o", renamed=False, confidence=1.0)
        return cls(marked.filter(~is_pointer), pointers)

    def table(self) -> pl.DataFrame:
        """As TRIPLES, pointers included."""
        pointers = self.pointers.select(s="alias", p=pl.lit(SAME_AS), o="canonical")
        return pl.concat([self.triples.select(_TRIPLE), pointers])

    def canonical(self, *columns: str) -> pl.Expr:
        return pl.col(*columns).replace(self.pointers["alias"], self.pointers["canonical"])

    def named(self, iris: Iterable[str]) -> list[str]:
        """The terms that IRIs from the settings stand for: any of a thing's names will do."""
        written = pl.DataFrame({"term": [f"<{iri}>" for iri in iris]}, {"term": pl.String})
        return written.select(self.canonical("term"))["term"].to_list()

    def used(self) -> pl.Series:
        return pl.concat([self.triples["s"].unique(), self.triples["p"].unique(), self.facts()["o"].unique()]).unique()

    def facts(self) -> pl.DataFrame:
        """The triples, less those that only give one of their subject's own IRIs."""
        return self.triples.filter(~(pl.col("p").is_in(IDENTITY_PROPERTIES) & (self.canonical("o") == pl.col("s"))))

    def adding(self, found: pl.DataFrame, step: int) -> "Graph":
        """This graph with the triples that a step found.

        `found` has TRIPLES and their `evidence`. What the graph holds already keeps its origin.
        """
        new = found.with_columns(self.canonical(*_TRIPLE)).join(self.triples, on=_TRIPLE, how="anti")
        marked = new.group_by(_TRIPLE).agg(pl.col("evidence").min()).with_columns(step=pl.lit(step, pl.Int64))
        return replace(self, triples=pl.concat([self.triples, marked.select(self.triples.columns)]))

    def pointing(self, pairs: pl.DataFrame, step: int, renamed: bool) -> "Graph":
        """This graph with further pointers from aliases to canonical IRIs.

        `pairs` also have `evidence` and `confidence`. One from a term in use would be untrue, and is left out.
        """
        new = pairs.with_columns(step=pl.lit(step, pl.Int64), renamed=renamed).select(self.pointers.columns)
        pointers = pl.concat([self.pointers, new.sort("alias", "canonical")])
        unused = ~pl.col("alias").is_in(self.used().implode()) & (pl.col("alias") != pl.col("canonical"))
        return replace(self, pointers=pointers.filter(unused, pl.col("alias").is_first_distinct()))


def vocabulary_of(triples: pl.DataFrame) -> pl.Series:
    """The properties and classes in use."""
    return pl.concat([triples["p"].unique(), triples.filter(p=TYPE)["o"].unique()])
