"""Link two sources, or one with itself."""

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from nellie.link.automatic.describe.entity_graph import read_graphs
from nellie.link.automatic.explain.excerpt import Excerpt
from nellie.link.automatic.learn_model import learn
from nellie.link.automatic.read_pair import read_pair
from nellie.link.automatic.result import PairResult, chosen_pairs, pair_result, pair_rows
from nellie.link.automatic.search.class_pairs import CLASS_PAIRS
from nellie.link.settings import LinkSettings
from nellie.rdf.tables import LINKS, Source
from nellie.system.progress import Progress, silent


def link_pair(
    left: Source,
    right: Source,
    mappings: pl.DataFrame,
    known: pl.DataFrame,
    settings: LinkSettings,
    progress: Progress = silent,
) -> PairResult:
    """`mappings` are hints from the schemas. Pairs that people decided on (`known`) teach, and are not returned."""
    graphs = read_graphs(left, right)
    for source, graph in zip((left, right), graphs, strict=True):
        if graph.entities.is_empty():
            note = f"{source.name} describes no entity that has an IRI"
            return PairResult(LINKS.to_frame(), LINKS.to_frame(), 0, 0, CLASS_PAIRS.to_frame(), note, None)
    hints = {pair for a, b in sure_hints(mappings).rows() for pair in ((a, b), (b, a))}
    # The matrices are narrow: more threads would only wait, and could change the order of sums.
    with threadpool_limits(1, "blas"):
        progress("describing entities")
        reading = read_pair(graphs, known)
        del graph, graphs
        learned = learn(reading, hints, settings.one_to_one, progress)
        model = learned.model
        measured = Excerpt(reading.records, model.judged.i, model.judged.j, learned.measures)
        del reading
        links, candidates = (
            pair_rows(model, chosen, measured, np.flatnonzero(chosen), (left.name, right.name))
            for chosen in chosen_pairs(model, settings)
        )
    return pair_result(model, settings, links, candidates)


def sure_hints(mappings: pl.DataFrame) -> pl.DataFrame:
    """The other mappings only say that contents are alike, which linking finds out for itself."""
    return mappings.filter("equivalent").select("left", "right").sort(pl.all())
