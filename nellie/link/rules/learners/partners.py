"""Learns from examples whether an entity should keep only its best partner, and how lenient the rule may then be."""

from dataclasses import dataclass, replace

import polars as pl

from nellie.link.rules.language.execution import Executor, bipartite
from nellie.link.rules.language.syntax import Atom, Specification
from nellie.link.rules.learners.fitness import net_worth
from nellie.link.rules.learners.learn import complete_side
from nellie.link.rules.settings import Strategy
from nellie.link.rules.strategies import thinned
from nellie.similarity.clusters import clusters_of

# A tie goes to the stricter.
_OPTIONS: list[tuple[Strategy, ...]] = [("max-confidence",), ("best-for-left",), ("best-for-right",), ()]
_LOOSENING = 0.85
_MOST_PARTNERS = 10


@dataclass(frozen=True)
class Fitted:
    specification: Specification
    strategies: tuple[Strategy, ...]
    matches: pl.DataFrame
    f_measure: float


def fit_partners(executor: Executor, specification: Specification, examples: pl.DataFrame) -> Fitted:
    complete = complete_side(executor.left, executor.right, examples)
    known = executor.positions(examples.filter("same"))
    best = None
    while True:
        matches = executor.matches(specification)
        options = [(strategies, thinned(matches, strategies)) for strategies in _OPTIONS]
        tried = [Fitted(specification, *option, _f_measure(option[1], known, complete)) for option in options]
        fitted = max(tried, key=lambda each: each.f_measure)
        if best and net_worth(fitted.f_measure, 1) <= best.f_measure:
            return best
        best = fitted
        crowded = matches.height > _MOST_PARTNERS * (len(executor.left) + len(executor.right))
        if crowded or not best.strategies or best.f_measure >= net_worth(1, 3):
            return best
        specification = _loosened(specification)


def _loosened(specification: Specification) -> Specification:
    specification = replace(specification, threshold=round(specification.threshold * _LOOSENING, 2))
    if isinstance(specification, Atom):
        return specification
    first, *rest = specification.parts
    others = rest if specification.operator == "MINUS" else map(_loosened, rest)
    return replace(specification, parts=(_loosened(first), *others))


def _f_measure(matches: pl.DataFrame, examples: pl.DataFrame, complete: str) -> float:
    """Identity is transitive, so the links answer for every pair that they put in one cluster."""
    known, clusters = bipartite(examples), clusters_of(bipartite(matches))
    placed = known.join(clusters, left_on="left", right_on="member")
    hits = placed.join(clusters, left_on=["right", "cluster"], right_on=["member", "cluster"]).height
    others = clusters.filter(pl.col("member") % 2 == int(complete == "left")).group_by("cluster").len()
    found = clusters.filter(pl.col("member").is_in(known[complete].implode())).join(others, on="cluster")["len"]
    return 2 * hits / (known.height + float(found.cast(pl.Int64).sum()))
