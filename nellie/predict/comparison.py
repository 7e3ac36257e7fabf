"""Does fusion improve prediction? Scenarios A and B of the NELLIE paper, with one test for both models."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from nellie.predict.answers import Answers
from nellie.predict.facts import Split, entities_of, split_facts
from nellie.predict.ranking import Metrics, filtered_ranks
from nellie.predict.settings import PredictSettings
from nellie.predict.training import train
from nellie.rdf.tables import TRIPLES
from nellie.system.progress import Progress


@dataclass(frozen=True)
class Scenario:
    """A prediction task on one source, with and without the fused graph.

    `fused` differs from `source` only in having more to train on. `withheld` would have given answers away.
    """

    name: str
    linked: int
    unlinked: int
    source: Split
    fused: Split
    withheld: int


@dataclass(frozen=True)
class Comparison:
    """The effect of fusion on link prediction in one scenario.

    `margin` is half the 95% confidence interval of `mrr_gain`, over the test triples.
    """

    scenario: str
    linked_entities: int
    unlinked_entities: int
    source_triples: int
    fused_triples: int
    withheld_triples: int
    test_triples: int
    source: Metrics
    fused: Metrics
    mrr_gain: float
    margin: float


def scenarios(
    source: pl.DataFrame, others: pl.DataFrame, linked: pl.Series, limit: int | None, seed: int
) -> Iterator[Scenario]:
    """A has the source's `linked` subjects, at most `limit`. B adds as many unlinked ones, if there are any.

    Both tables hold relations in canonical terms.
    """
    subjects = source["s"].unique().sort()
    subjects = subjects.gather(np.random.default_rng(seed).permutation(len(subjects)))
    is_linked = subjects.is_in(linked.implode())
    mapped = subjects.filter(is_linked)[:limit]
    unmapped = subjects.filter(~is_linked).head(len(mapped))
    gained = others.filter(pl.col("s").is_in(mapped.implode()))
    for name, extra in [("A", unmapped.clear()), ("B", unmapped)][: 2 if len(unmapped) else 1]:
        own = source.filter(pl.col("s").is_in(pl.concat([mapped, extra]).implode()))
        split = split_facts(own, seed, f"Scenario {name}")
        # Properties may be equivalent or inverse without being aligned, so any triple between the two is withheld.
        held_out = pl.concat([split.validation, split.test]).select("s", "o")
        pairs = pl.concat([held_out, held_out.select(s="o", o="s")])
        harmless = gained.join(pairs, on=["s", "o"], how="anti")
        fused = replace(split, train=pl.concat([split.train, harmless]).unique().sort(TRIPLES.names()))
        yield Scenario(name, len(mapped), len(extra), split, fused, gained.height - harmless.height)


def compare(scenario: Scenario, true: pl.DataFrame, settings: PredictSettings, progress: Progress) -> Comparison:
    """Both models rank the same candidates, the source's entities, with the same `true` facts filtered out."""
    candidates = entities_of(scenario.source.train)

    def test_ranks(label: str, split: Split) -> np.ndarray:
        model = train(split, settings, None, lambda text: progress(f"scenario {scenario.name}, {label}: {text}")).model
        return filtered_ranks(model, split.test, Answers(model.names.questions(true), model.names), candidates)

    alone, fused = test_ranks("source", scenario.source), test_ranks("fused", scenario.fused)
    gains = (1 / fused - 1 / alone).mean(axis=0)
    return Comparison(
        scenario=scenario.name,
        linked_entities=scenario.linked,
        unlinked_entities=scenario.unlinked,
        source_triples=scenario.source.train.height,
        fused_triples=scenario.fused.train.height,
        withheld_triples=scenario.withheld,
        test_triples=len(gains),
        source=Metrics.of(alone),
        fused=Metrics.of(fused),
        mrr_gain=round(float(gains.mean()), 4),
        margin=round(float(1.96 * gains.std(ddof=1) / np.sqrt(len(gains))), 4) if len(gains) > 1 else 1.0,
    )
