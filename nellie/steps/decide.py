"""Brings people's decisions into a run."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from nellie.decisions import KEEP, SAME, read_decisions
from nellie.steps.context import Run
from nellie.tables import DECISIONS, TRIPLES, Source
from nellie.vocabulary import DECISIONS_GRAPH, DIFFERENT_FROM, SAME_AS


@dataclass(frozen=True)
class Decided:
    """`pairs` are the DECISIONS on IRIs that a source still has; `kept_edges` the hierarchy triples to leave in."""

    pairs: pl.DataFrame
    kept_edges: pl.DataFrame


def take_decisions(run: Run, sources: Sequence[Source]) -> Decided:
    pairs, edges = [], []
    for decision in read_decisions(run.workspace):
        left, right = f"<{decision.left}>", f"<{decision.right}>"
        if decision.verdict == KEEP:
            edges.append((left, f"<{decision.property}>", right))
        else:
            pairs.append((min(left, right), max(left, right), decision.verdict == SAME))
    decided = pl.DataFrame(pairs, DECISIONS, orient="row")
    kept_edges = pl.DataFrame(edges, TRIPLES, orient="row")
    relation = pl.when("same").then(pl.lit(SAME_AS)).otherwise(pl.lit(DIFFERENT_FROM))
    run.store.replace(DECISIONS_GRAPH, pl.concat([decided.select(s="left", p=relation, o="right"), kept_edges]))
    return Decided(_about_present(decided, sources), kept_edges)


def _about_present(decided: pl.DataFrame, sources: Sequence[Source]) -> pl.DataFrame:
    if decided.is_empty():
        return decided
    named = pl.concat([decided["left"], decided["right"]]).implode()
    present = [
        iri for source in sources for terms in source.triples for iri in terms.filter(terms.is_in(named)).unique()
    ]
    return decided.filter(pl.col("left").is_in(present), pl.col("right").is_in(present))
