"""What linking a pair of sources gives."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from nellie.link.automatic.explain.evidence import evidence
from nellie.link.automatic.explain.excerpt import Excerpt
from nellie.link.automatic.search.class_pairs import class_pairs
from nellie.link.automatic.train.belief_propagation import CERTAIN
from nellie.link.automatic.train.cut_off import decide
from nellie.link.automatic.train.model import Model
from nellie.link.settings import LinkSettings
from nellie.rdf.tables import LINKS
from nellie.similarity.sparse import Flags, Ints
from nellie.tasks.runner import in_threads

METHOD = "learned"
_REASONS_KEPT = 4
_PAIRS_AT_ONCE, _MOST_PARTS = 40_000, 8


@dataclass(frozen=True)
class PairResult:
    """`links` and `candidates` (doubtful pairs, for review) are LINKS. `note` says why there are no links, if so.

    `model` is None if a source has no entities.
    """

    links: pl.DataFrame
    candidates: pl.DataFrame
    comparisons: int
    all_pairs: int
    class_pairs: pl.DataFrame
    note: str
    model: Model | None


def chosen_pairs(model: Model, settings: LinkSettings) -> tuple[Flags, Flags]:
    """The judged pairs that are links, and those that are candidates. Pairs whose answer was given are neither."""
    linked, doubtful = decide(model.judged, settings.min_confidence or model.cut_off)
    undecided = np.abs(model.judged.scores) < CERTAIN
    return linked & undecided, doubtful & undecided


def pair_rows(model: Model, chosen: Flags, excerpt: Excerpt, places: Ints, sources: tuple[str, str]) -> pl.DataFrame:
    """LINKS for the chosen ones of the judged pairs, which `excerpt` holds at these `places`."""
    if not chosen.any():
        return LINKS.to_frame()
    judged = model.judged
    scores, confidence = judged.scores[chosen], judged.confidence[chosen]
    step = max(_PAIRS_AT_ONCE, len(places) // _MOST_PARTS + 1)
    reasons = in_threads(
        lambda at: evidence(model, excerpt.only(places[at]), scores[at], confidence[at], _REASONS_KEPT),
        [slice(start, start + step) for start in range(0, len(places), step)],
    )
    columns = {
        "left": model.entities[0].gather(judged.i[chosen]),
        "right": model.entities[1].gather(judged.j[chosen]),
        "left_source": sources[0],
        "right_source": sources[1],
        "method": METHOD,
        "confidence": np.minimum(confidence, 0.9999).round(4),
        "evidence": pl.concat(reasons),
    }
    fields = [[*channel.fields[0], *channel.fields[1]] for channel in model.channels]
    compared = [[field.split(" ")[-1] for field in names] for names in fields if len(names) == 2]
    return pl.DataFrame(columns).with_columns(compared=pl.lit(pl.Series([compared], dtype=LINKS["compared"])).first())


def pair_result(model: Model, settings: LinkSettings, links: pl.DataFrame, candidates: pl.DataFrame) -> PairResult:
    judged = model.judged
    linked = decide(judged, settings.min_confidence or model.cut_off)[0]
    a, b = map(len, model.entities)
    return PairResult(
        links=links.sort("left", "right"),
        candidates=candidates.sort("left", "right"),
        comparisons=len(judged.i),
        all_pairs=a * (a - 1) // 2 if model.symmetric else a * b,
        class_pairs=class_pairs(*model.kinds, judged.i[linked], judged.j[linked]),
        note="" if len(links) else _why_no_links(len(judged.i), len(candidates), int(linked.sum())),
        model=model,
    )


def _why_no_links(comparisons: int, candidates: int, settled: int) -> str:
    if candidates:
        return f"no pair is sure enough; {candidates:,} left for review"
    if settled:
        return "what they have in common has the same IRIs in both, or was accepted already"
    return "no entities are alike enough" if comparisons else "their entities have no values in common"
