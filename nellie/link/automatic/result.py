"""What the matcher gives, and how that follows from the clusters."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from scipy.special import expit, logit

from nellie.link.automatic import tuning
from nellie.link.automatic.brief import Brief
from nellie.link.automatic.cluster import Clustering
from nellie.link.automatic.explain.learned import field_weights
from nellie.link.automatic.explain.reasons import evidence
from nellie.link.automatic.guard import held_back
from nellie.link.automatic.judge import Judge
from nellie.link.automatic.questions import questions_about
from nellie.link.automatic.train.matching import CERTAIN
from nellie.link.automatic.train.model import Model
from nellie.link.automatic.warnings import warnings_about
from nellie.rdf.evidence import extended, reason
from nellie.rdf.tables import LINKS
from nellie.reports import FieldWeights
from nellie.similarity.sparse import Ints
from nellie.tasks.runner import in_threads

METHOD = "learned"
PAIRS = pl.Schema(
    {
        "left_source": pl.String,
        "right_source": pl.String,
        "comparisons": pl.Int64,
        "all_pairs": pl.Int64,
        "settled": pl.Int64,
    }
)
CLASS_PAIRS = pl.Schema(
    dict.fromkeys(["left_source", "right_source", "left", "right"], pl.String)
    | {"links": pl.Int64, "pseudo_f": pl.Float64}
)

QUESTIONS = pl.Schema(dict.fromkeys(["left", "right", "why"], pl.String))

_ENDS = ["left", "right", "left_source", "right_source"]
_REASONS_KEPT = 3
_PAIRS_AT_ONCE = 40_000
_NOTICEABLE = 0.02


@dataclass(frozen=True)
class Linking:
    """The `links` between some `sources`, and the doubtful `candidates` for review, both as LINKS.

    `questions` are those of both that are most worth asking a person about, the best first, as QUESTIONS.
    `pairs` and `class_pairs` are for the report. There is no `model` or `clustering` if there was nothing to compare.
    """

    sources: list[str]
    brief: Brief
    links: pl.DataFrame
    candidates: pl.DataFrame
    questions: pl.DataFrame
    pairs: pl.DataFrame
    class_pairs: pl.DataFrame
    warnings: list[str]
    model: Model | None = None
    clustering: Clustering | None = None
    learned: list[FieldWeights] = field(default_factory=list)


def nothing_linked(sources: list[str], brief: Brief) -> Linking:
    none = LINKS.to_frame()
    return Linking(sources, brief, none, none, QUESTIONS.to_frame(), PAIRS.to_frame(), CLASS_PAIRS.to_frame(), [])


def linking_of(
    sources: list[str], judge: Judge, clustering: Clustering, compared: tuple[Ints, Ints], standing: pl.DataFrame
) -> Linking:
    """The result for these clusters. Rows of `standing` LINKS are kept where their confidence has hardly moved."""
    questions, scores = questions_about(judge, clustering), clustering.scores.copy()
    between, asked = questions["between"].to_numpy(), questions["pair"].to_numpy()
    scores[asked] = scores[between]
    clustering, judged, source = replace(clustering, scores=scores), clustering.judged, judge.corpus.source
    least = logit(judge.brief.least_confidence)
    together = clustering.cluster[judged.i] == clustering.cluster[judged.j]
    # Every pair of sources in a cluster shows its link, for the reports and for schema matching.
    linked = clustering.joins | (together & (source[judged.i] != source[judged.j]) & (scores > least))
    doubtful = clustering.separates & (scores > min(logit(tuning.WORTH_REVIEW), least))
    linked[asked], doubtful[asked] = together[asked], True
    chosen = np.flatnonzero((linked | doubtful) & (judged.scores < CERTAIN))
    found = _named(sources, judge.model, judged.i[chosen], judged.j[chosen]).with_columns(
        pair=chosen,
        linked=linked[chosen],
        confidence=np.clip(expit(scores[chosen].astype(float)), 0.0001, 0.9999).round(4),
    )
    kept = found.rename({"confidence": "now"}).join(standing, on=_ENDS)
    kept = kept.filter((pl.col("now") - pl.col("confidence")).abs() < _NOTICEABLE).drop("now")
    fresh = _with_evidence(found.join(kept, on="pair", how="anti", maintain_order="left"), judge, clustering)
    rows = pl.concat([fresh, kept.select(fresh.columns)]).sort("pair")
    refusals, warnings = held_back(sources, judge, clustering, rows.filter("linked")["pair"].to_numpy())
    rows = rows.with_columns(refusal=pl.col("pair").replace_strict(refusals, default=None, return_dtype=pl.String))
    held = pl.col("refusal").is_not_null()
    rows = rows.with_columns(
        linked=pl.col("linked") & ~held,
        evidence=pl.when(held)
        .then(extended(pl.col("evidence"), reason(pl.col("refusal"), pl.lit(-1))))
        .otherwise("evidence"),
    )
    links, candidates = (rows.filter(linked=wanted).select(LINKS.names()).sort(_ENDS) for wanted in (True, False))
    in_force = np.concatenate([rows.filter("linked")["pair"].to_numpy(), np.flatnonzero(judged.scores == CERTAIN)])
    return Linking(
        sources,
        judge.brief,
        links,
        candidates,
        questions.join(rows, on="pair", maintain_order="left").select(QUESTIONS.names()),
        _pairs(sources, judge.model, compared, (judged.i[in_force], judged.j[in_force])),
        _class_pairs(sources, judge.model, judged.i[in_force], judged.j[in_force]),
        [*warnings, *warnings_about(sources, judge, links, candidates)],
        judge.model,
        clustering,
        field_weights(judge, clustering),
    )


def _named(sources: list[str], model: Model, i: Ints, j: Ints) -> pl.DataFrame:
    iris, names, source = model.entities["iri"], pl.Series(sources, dtype=pl.String), model.population.source
    return pl.DataFrame([iris.gather(i).alias("left"), iris.gather(j).alias("right")]).with_columns(
        left_source=names.gather(source[i]), right_source=names.gather(source[j])
    )


def _with_evidence(rows: pl.DataFrame, judge: Judge, clustering: Clustering) -> pl.DataFrame:
    at, judged = rows["pair"].to_numpy(), clustering.judged
    parts = [pl.DataFrame(schema={name: LINKS[name] for name in ("evidence", "compared")})]
    if len(at):
        judge.records(judged.i[at], judged.j[at])
        parts += in_threads(
            lambda part: evidence(
                judge, judged.only(part), clustering.rivals[part], clustering.scores[part], _REASONS_KEPT
            ),
            [at[start : start + _PAIRS_AT_ONCE] for start in range(0, len(at), _PAIRS_AT_ONCE)],
        )
    return rows.with_columns(*pl.concat(parts), method=pl.lit(METHOD))


def _pairs(sources: list[str], model: Model, compared: tuple[Ints, Ints], settled: tuple[Ints, Ints]) -> pl.DataFrame:
    source, count = model.population.source, len(sources)
    a, b = np.nonzero(np.triu(model.population.linked))
    sizes, names = np.bincount(source, minlength=count), pl.Series(sources)
    counts = [
        np.bincount(source[i] * count + source[j], minlength=count**2)[a * count + b] for i, j in (compared, settled)
    ]
    all_pairs = np.where(a == b, sizes[a] * (sizes[a] - 1) // 2, sizes[a] * sizes[b])
    return pl.DataFrame(
        dict(zip(PAIRS, (names.gather(a), names.gather(b), counts[0], all_pairs, counts[1]), strict=True)), PAIRS
    )


def _class_pairs(sources: list[str], model: Model, i: Ints, j: Ints) -> pl.DataFrame:
    """The pseudo-F-measure (Ngonga Ngomo and Lyko) takes a one-to-one map of both whole classes as the ideal."""
    classes = model.entities.select("class", size=pl.len().over("source", "class"))
    links = _named(sources, model, i, j).with_columns(
        i=i, j=j, left=classes["class"].gather(i), right=classes["class"].gather(j),
        size=classes["size"].gather(i) + classes["size"].gather(j),
    )  # fmt: skip
    linked = pl.col("i").n_unique() + pl.col("j").n_unique()
    precision, recall = linked / (2 * pl.len()), linked / pl.col("size").first()
    pairs = links.group_by(_ENDS).agg(links=pl.len(), pseudo_f=(2 * precision * recall / (precision + recall)).round(4))
    return pairs.select(CLASS_PAIRS.names()).cast(CLASS_PAIRS).sort(-pl.col("links"), *_ENDS)
