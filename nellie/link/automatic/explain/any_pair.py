"""Why two entities were linked, or were not."""

import json
from typing import Any

import numpy as np

from nellie.link.automatic.describe.entity_graph import read_graphs
from nellie.link.automatic.explain.evidence import evidence
from nellie.link.automatic.explain.excerpt import linked_neighbours, measure_pairs
from nellie.link.automatic.train.model import Model
from nellie.rdf.tables import Source

_MOST_REASONS = 12


def explain_pair(
    left: Source, right: Source, model: Model | None, a: str, b: str
) -> tuple[float, list[dict[str, Any]]]:
    """The confidence that `a` of the left source is `b` of the right one, and reasons as in the LINKS table."""
    i, j = (model.entities[side].index_of(iri) if model else None for side, iri in enumerate((a, b)))
    if model is None or i is None or j is None:
        iri, source = (a, left) if i is None else (b, right)
        text = f"{iri} was not compared: in {source.name} it is a class, a property, a redirect or has no values"
        return 0.0, [{"text": text, "weight": -1.0}]
    if model.symmetric:
        i, j = sorted((i, j))
    graphs = read_graphs(left, right)
    excerpt = measure_pairs(graphs, model, np.array([i]), np.array([j]), linked_neighbours(graphs, model))
    scores = model.fit.scores(excerpt.measures, model.kinds[0].of[[i]], model.kinds[1].of[[j]])
    judged = model.judged
    same = (judged.i == i) & (judged.j == j)
    if same.any():
        confidence = judged.confidence[same]
    else:
        pairs = (np.append(judged.i, i), np.append(judged.j, j), np.append(judged.scores, scores))
        confidence = model.fit.beliefs(*pairs, (model.kinds[0].of, model.kinds[1].of), model.symmetric).confidence[-1:]
    reasons = evidence(model, excerpt, scores, confidence, _MOST_REASONS)
    return round(min(float(confidence[0]), 0.9999), 4), json.loads(reasons[0])
