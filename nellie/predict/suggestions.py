"""Ranks the facts that an entity may be missing."""

import numpy as np
import polars as pl
import torch

from nellie.predict.facts import entities_of
from nellie.predict.model import Model
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import TYPE

SUGGESTIONS = pl.Schema({**TRIPLES, "score": pl.Float64()})


@torch.no_grad()
def suggest(model: Model, facts: pl.DataFrame, subject: str, only: str | None, top: int) -> pl.DataFrame:
    """The best SUGGESTIONS that are not among `facts`, for `only` one property or for all.

    A score is the model's probability of the object among those not yet stated. Without `only` it is multiplied by
    the chance that the subject lacks a value of the property at all, of which the model knows nothing.
    """
    names = model.names
    chances = {only: 1.0} if only else _chances_of_a_gap(facts, subject)
    absent = ~names.entities.is_in(entities_of(facts).implode())
    stated = facts.filter(s=subject)
    found = [SUGGESTIONS.to_frame()]
    for relation, name in enumerate(names.properties):
        if not chances.get(name):
            continue
        barred = absent | names.entities.is_in(stated.filter(p=name)["o"].implode())
        if facts.filter(pl.col("s") == pl.col("o"), p=name).is_empty():
            barred |= names.entities == subject
        scores = model.scores(np.array([[names.entities.index_of(subject), relation]]))[0].cpu().numpy()
        open_answers = pl.DataFrame({"o": names.entities, "score": scores.astype(np.float64)}).filter(~barred)
        odds = (pl.col("score") - pl.col("score").max()).exp()
        scored = open_answers.select(s=pl.lit(subject), p=pl.lit(name), o="o", score=chances[name] * odds / odds.sum())
        found.append(_best(scored, top))
    return _best(pl.concat(found), top)


def _best(suggestions: pl.DataFrame, top: int) -> pl.DataFrame:
    # Entities that were merged since the training have one name.
    ranked = suggestions.sort("score", "p", "o", descending=[True, False, False])
    return ranked.unique(["p", "o"], keep="first", maintain_order=True).head(top)


def _chances_of_a_gap(facts: pl.DataFrame, subject: str) -> dict[str, float]:
    """For each property: of the subject's peers that have at least as many values, the share that have more.

    Peers count by how much they have in common with the subject: classes, properties and incoming properties.
    """
    traits = pl.concat(
        [
            facts.select("s", trait=pl.when(pl.col("p") == TYPE).then("o").otherwise("p")),
            facts.filter(pl.col("p") != TYPE).select(s="o", trait="^" + pl.col("p")),
        ]
    ).unique()
    shared = traits.filter(pl.col("trait").is_in(traits.filter(s=subject)["trait"].implode()))
    peers = shared.group_by("s").agg(weight=pl.len().cast(pl.Int64) ** 2)
    counts = facts.join(peers, on="s").group_by("s", "p", "weight").len()
    own = counts.filter(s=subject).select("p", own="len")
    compared = counts.join(own, on="p", how="left").with_columns(pl.col("own").fill_null(0))
    weight, values = pl.col("weight"), pl.col("len")
    as_many = pl.when(pl.col("own").first() == 0).then(peers["weight"].sum())
    as_many_weight = as_many.otherwise(weight.filter(values >= pl.col("own")).sum())
    return dict(compared.group_by("p").agg(weight.filter(values > pl.col("own")).sum() / as_many_weight).iter_rows())
