"""Link again after a change, with the stored model, at a cost that follows the size of the change."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix, vstack

from nellie.link.automatic.describe.entity_graph import Graph, read_graphs
from nellie.link.automatic.explain.excerpt import linked_neighbours, measure_pairs, read_records
from nellie.link.automatic.result import PairResult, chosen_pairs, pair_result, pair_rows
from nellie.link.automatic.search import index as search
from nellie.link.automatic.search.candidates import Candidates, related_pairs
from nellie.link.automatic.search.class_pairs import Kinds, kinds_of, worth_searching
from nellie.link.automatic.search.index import Index, ends, pair_codes
from nellie.link.automatic.search.seeds import given_pairs
from nellie.link.automatic.train.belief_propagation import CERTAIN
from nellie.link.automatic.train.model import Judged, Model
from nellie.link.settings import LinkSettings
from nellie.rdf import terms
from nellie.rdf.tables import LINKS, Source
from nellie.similarity.sparse import Flags, Ints
from nellie.similarity.tokens import TRIGRAMS
from nellie.tasks.runner import for_both_sides

_MOST_DRIFT = 0.1
# Smaller sources are learned afresh in no time.
_FEWEST_ENTITIES = 100
_NOTICEABLE = 0.02


def relink(
    left: Source,
    right: Source,
    previous: PairResult,
    changed: tuple[pl.Series, pl.Series],
    known: pl.DataFrame,
    settings: LinkSettings,
) -> PairResult | None:
    """`changed` has each side's subjects whose triples changed, came or went. None if it is time to learn afresh."""
    if (old := previous.model) is None or max(map(len, old.entities)) < _FEWEST_ENTITIES:
        return None
    graphs = read_graphs(left, right)
    before = [_positions(graphs[side].entities, old.entities[side]) for side in (0, 1)]
    dirty = [(before[side] < 0) | _touched(graphs[side], old, side, changed[side]) for side in (0, 1)]
    kept = [np.count_nonzero(~side) for side in dirty]
    drift = old.drift + max(1 - kept[side] / max(len(dirty[side]), len(old.entities[side])) for side in (0, 1))
    if drift > _MOST_DRIFT:
        return None
    model = replace(_carried_over(old, graphs, before, dirty), drift=drift)
    around = linked_neighbours(graphs, model)
    given = given_pairs(graphs, model.entities, known, model.symmetric)

    judged = model.judged
    stale = dirty[0][judged.i] | dirty[1][judged.j]
    pool = Candidates(
        model.index, model.kinds, worth_searching(model.affinity), related_pairs(graphs[0]) if model.symmetric else None
    )
    pool.search(model.index.vectors, search.NEAREST, dirty)
    if around:
        pool.search(around.vectors(), 3, dirty)
    i, j = ends(likely := given.likely())
    pool.add(np.concatenate([pair_codes(judged.i, judged.j)[stale], likely[dirty[0][i] | dirty[1][j]]]))
    fresh = pool.crowding()
    model = replace(
        model,
        crowding=(np.where(dirty[0], fresh[0], model.crowding[0]), np.where(dirty[1], fresh[1], model.crowding[1])),
    )
    i, j = ends(pool.codes)
    kinds = (model.kinds[0].of, model.kinds[1].of)
    measured = measure_pairs(graphs, model, i, j, around)
    scores = model.fit.scores(measured.measures, kinds[0][i], kinds[1][j])
    verdicts = given.verdicts(pool.codes)
    scores = np.concatenate([judged.scores[~stale], np.where(verdicts == 0, scores, verdicts * CERTAIN)])
    i, j = np.concatenate([judged.i[~stale], i]), np.concatenate([judged.j[~stale], j])
    confidence = np.where(scores == CERTAIN, 1, model.fit.beliefs(i, j, scores, kinds, model.symmetric).confidence)
    model = replace(model, judged=Judged(i, j, scores, confidence))

    linked, doubtful = chosen_pairs(model, settings)
    clean = ~dirty[0][i] & ~dirty[1][j]
    tables = [_standing(model, linked & clean, previous.links), _standing(model, doubtful & clean, previous.candidates)]
    anew = linked | doubtful
    anew[pl.concat(tables)["pair"].to_numpy()] = False
    tables = [table.select(LINKS.names()) for table in tables]
    if anew.any():
        earlier = len(i) - len(pool.codes)
        if anew[:earlier].any():
            measured, places = measure_pairs(graphs, model, i[anew], j[anew], around), np.arange(anew.sum())
        else:
            places = np.flatnonzero(anew[earlier:])
        rows = pair_rows(model, anew, measured, places, (left.name, right.name))
        tables = [
            pl.concat([table, rows.filter(chosen[anew])])
            for table, chosen in zip(tables, (linked, doubtful), strict=True)
        ]
    return replace(pair_result(model, settings, *tables), comparisons=len(pool.codes))


def _positions(items: pl.Series, among: pl.Series) -> Ints:
    """-1 for an item that is not among them."""
    if items.equals(among):
        return np.arange(len(items))
    found = items.to_frame("item").join(
        among.to_frame("item").with_row_index(), on="item", how="left", maintain_order="left"
    )
    return found["index"].cast(pl.Int64).fill_null(-1).to_numpy()


def _touched(graph: Graph, model: Model, side: int, changed: pl.Series) -> Flags:
    """The changed entities, and those that a changed node is a part or another name of."""
    if changed.is_empty():
        return np.zeros(len(graph.entities), np.bool_)
    layout, s, p, o = model.layouts[side], pl.col("s"), pl.col("p"), pl.col("o")
    owned = graph.edges.filter(p.is_in(layout.parts) | terms.is_blank(o)).select(part="o", whole="s")
    wrapped = pl.concat([graph.edges.filter(p.is_in(layout.wrappers)).drop("p"), graph.aliases]).select(part=s, whole=o)
    belonging = pl.concat([owned, wrapped])
    for _ in range(2):
        changed = pl.concat([changed, belonging.filter(pl.col("part").is_in(changed.implode()))["whole"]])
    return graph.entities.is_in(changed.implode()).to_numpy()


def _carried_over(old: Model, graphs: tuple[Graph, Graph], before: list[Ints], dirty: list[Flags]) -> Model:
    """The model with today's entities in place of the old ones, and the pairs of those that went left out."""
    entities = (graphs[0].entities, graphs[1].entities)
    i, j = (
        _positions(old.entities[side], entities[side])[end] for side, end in enumerate((old.judged.i, old.judged.j))
    )
    alive = (i >= 0) & (j >= 0)
    model = replace(
        old,
        entities=entities,
        kinds=for_both_sides(lambda side: _kinds(graphs[side], old.kinds[side], before[side], dirty[side])),
        crowding=(old.crowding[0][before[0]], old.crowding[1][before[1]]),
        judged=Judged(i[alive], j[alive], old.judged.scores[alive], old.judged.confidence[alive]),
    )
    records = read_records(graphs, model, (np.flatnonzero(dirty[0]), np.flatnonzero(dirty[1])))
    fresh = search.build_index(records, old.field_weights, old.index)
    return replace(model, index=_patched(old.index, fresh, before, dirty))


def _kinds(graph: Graph, old: Kinds, before: Ints, dirty: Flags) -> Kinds:
    found = old.of[before]
    if dirty.any():
        found[dirty] = kinds_of(replace(graph, entities=graph.entities.filter(dirty)), old.names).of
    return Kinds(old.names, found)


def _patched(old: Index, fresh: Index, before: list[Ints], dirty: list[Flags]) -> Index:
    """The old vectors in the new order, with fresh ones for the dirty entities. New words get new columns."""
    words = _positions(pl.Series(fresh.hashes), pl.Series(old.hashes)).copy()
    hashes = np.concatenate([old.hashes, fresh.hashes[words < 0]])
    words[words < 0] = np.arange(len(old.hashes), len(hashes))
    columns, width = np.concatenate([np.arange(TRIGRAMS), TRIGRAMS + words]), TRIGRAMS + len(hashes)
    vectors = []
    for stored, new, rows, replaced in zip(old.vectors, fresh.vectors, before, dirty, strict=True):
        widened = csr_matrix((stored.data, stored.indices, stored.indptr), (stored.shape[0], width))
        if np.array_equal(rows, np.arange(stored.shape[0])) and not replaced.any():
            vectors.append(widened)
            continue
        moved = csr_matrix((new.data, columns[new.indices], new.indptr), (new.shape[0], width)).sorted_indices()
        vectors.append(
            vstack([widened, moved], "csr")[np.where(replaced, stored.shape[0] + np.cumsum(replaced) - 1, rows)]
        )
    return replace(old, vectors=(vectors[0], vectors[1]), hashes=hashes)


def _standing(model: Model, chosen: Flags, earlier: pl.DataFrame) -> pl.DataFrame:
    """The earlier rows that still hold, each with the number of its judged `pair`."""
    judged, pairs = model.judged, np.flatnonzero(chosen)
    now = {
        "left": model.entities[0].gather(judged.i[pairs]),
        "right": model.entities[1].gather(judged.j[pairs]),
        "pair": pairs,
        "now": judged.confidence[pairs],
    }
    rows = earlier.join(pl.DataFrame(now), on=["left", "right"])
    return rows.filter((pl.col("now") - pl.col("confidence")).abs() < _NOTICEABLE)
