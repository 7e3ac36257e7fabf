"""Builds the fused graph, or the part of it that a change touches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from nellie.fuse.conflicts import settle_conflicts
from nellie.fuse.settings import FuseSettings
from nellie.fuse.statements import linked_to_first, statements
from nellie.rdf.tables import TRIPLES, Source
from nellie.rdf.vocabulary import SAME_AS

_TRIPLE = TRIPLES.names()


@dataclass(frozen=True)
class FusionPlan:
    """All that fusion goes by besides the sources' triples. `left_out` and `repairs` are in canonical terms."""

    aliases: pl.DataFrame
    left_out: pl.DataFrame
    repairs: pl.DataFrame
    modified: Mapping[str, str]
    settings: FuseSettings


@dataclass(frozen=True)
class Fused:
    """The fused triples, and the conflicts found among them. `triples` may repeat a row."""

    triples: pl.DataFrame
    conflicts: pl.DataFrame


def fuse(sources: Sequence[Source], plan: FusionPlan, subjects: pl.Series | None = None) -> Fused:
    """The fused triples about `subjects`, which hold every member of their clusters, or all triples."""
    where = pl.lit(True) if subjects is None else pl.col("s").is_in(subjects.implode())
    stated = statements(sources, plan.aliases, where)
    pointers = plan.aliases.select(s="alias", p=pl.lit(SAME_AS), o="canonical").filter(where)
    if plan.settings.operator == "additive" and sources:
        stated = linked_to_first(stated, sources[0], plan.aliases)
        present = pl.concat([stated[column] for column in _TRIPLE] + [sources[0].triples["s"]]).unique()
        pointers = pointers.filter(pl.col("o").is_in(present.implode()))
    stated = _repaired(_without(stated, plan.left_out), plan.repairs)
    conflicts = settle_conflicts(stated, plan.aliases, plan.modified, plan.settings)
    decided = conflicts.filter(pl.col("lost").list.len() > 0)
    losers, winners = (decided.select("s", "p", o=column).explode("o") for column in ("lost", "kept"))
    return Fused(pl.concat([_without(stated, losers).select(_TRIPLE), winners, pointers]), conflicts)


def _without(stated: pl.DataFrame, unwanted: pl.DataFrame) -> pl.DataFrame:
    return stated.join(unwanted, on=_TRIPLE, how="anti") if unwanted.height else stated


def _repaired(stated: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    if repairs.is_empty():
        return stated
    replacements = repairs.group_by(_TRIPLE).agg(pl.col("replacement").min())
    return stated.join(replacements, on=_TRIPLE, how="left").with_columns(o=pl.coalesce("replacement", "o"))
