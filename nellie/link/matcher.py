"""Link two sources, or one with itself."""

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped,unused-ignore]

from nellie.link.assignment import CERTAIN
from nellie.link.classes import CLASS_PAIRS, class_pairs
from nellie.link.decision import cut_off, decide
from nellie.link.evidence import evidence
from nellie.link.graph import read_graph
from nellie.link.learning import Learned, Learner
from nellie.link.model import Judged
from nellie.link.result import METHOD, PairResult
from nellie.link.settings import LinkSettings
from nellie.progress import Progress, silent
from nellie.similarity.sparse import Flags
from nellie.tables import LINKS, Source

_REASONS_KEPT = 4


def link_pair(
    left: Source,
    right: Source,
    mappings: pl.DataFrame,
    known: pl.DataFrame,
    settings: LinkSettings,
    progress: Progress = silent,
) -> PairResult:
    """`mappings` are hints from the schemas. Pairs that people decided on (`known`) teach, and are not returned."""
    first = read_graph(left.triples)
    graphs = (first, first if left.name == right.name else read_graph(right.triples))
    for source, graph in zip((left, right), graphs, strict=True):
        if graph.entities.is_empty():
            note = f"{source.name} describes no entity that has an IRI"
            return PairResult(LINKS.to_frame(), LINKS.to_frame(), 0, 0, CLASS_PAIRS.to_frame(), note, None)
    hints = {pair for a, b in mappings.select("left", "right").rows() for pair in ((a, b), (b, a))}
    # The matrices are narrow: more threads would only wait, and could change the order of sums.
    with threadpool_limits(1, "blas"):
        learned = Learner(graphs, known, hints, progress).learn(settings.one_to_one)
        model, judged = learned.model, learned.model.judged
        linked, doubtful = decide(judged, settings.min_confidence or cut_off(judged.confidence))
        undecided = np.abs(judged.scores) < CERTAIN
        links, candidates = (_rows(learned, chosen & undecided, left.name, right.name) for chosen in (linked, doubtful))
    a, b = (len(graph.entities) for graph in graphs)
    return PairResult(
        links=links,
        candidates=candidates,
        comparisons=len(judged.i),
        all_pairs=a * (a - 1) // 2 if model.symmetric else a * b,
        class_pairs=class_pairs(*model.kinds, judged.i[linked], judged.j[linked]),
        note="" if len(links) else _why_no_links(len(judged.i), len(candidates), int(linked.sum())),
        model=model,
    )


def _rows(learned: Learned, chosen: Flags, left: str, right: str) -> pl.DataFrame:
    if not chosen.any():
        return LINKS.to_frame()
    model, judged = learned.model, learned.model.judged
    pairs = Judged(judged.i[chosen], judged.j[chosen], judged.scores[chosen], judged.confidence[chosen])
    columns = {
        "left": model.entities[0].gather(pairs.i),
        "right": model.entities[1].gather(pairs.j),
        "left_source": left,
        "right_source": right,
        "method": METHOD,
        "confidence": np.minimum(pairs.confidence, 0.9999).round(4),
        "evidence": evidence(model, learned.records, pairs, learned.measures[:, chosen], _REASONS_KEPT),
    }
    return pl.DataFrame(columns).sort("left", "right")


def _why_no_links(comparisons: int, candidates: int, settled: int) -> str:
    if candidates:
        return f"no pair is sure enough; {candidates:,} left for review"
    if settled:
        return "what they have in common has the same IRIs in both, or was accepted already"
    return "no entities are alike enough" if comparisons else "their entities have no values in common"
