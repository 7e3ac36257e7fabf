"""Link again after a change, with the stored model, comparing only what the change reaches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from nellie.link.automatic import tuning
from nellie.link.automatic.compare.attributes import Kind
from nellie.link.automatic.constraints import read_constraints, without_ignored
from nellie.link.automatic.describe.corpus import Corpus, read_corpus
from nellie.link.automatic.describe.entity_graph import Graph
from nellie.link.automatic.describe.source_layout import Layout
from nellie.link.automatic.judge import Judge
from nellie.link.automatic.recluster import recluster, renumbered, with_other_owners
from nellie.link.automatic.result import Linking, linking_of
from nellie.link.automatic.search.nearest import crowding_of, nearest_pairs, pack_pairs, unpack_pairs
from nellie.link.automatic.train.model import Model
from nellie.rdf import terms
from nellie.rdf.membership import unshared
from nellie.rdf.tables import Source
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Ints

_MOST_DRIFT = 0.1
# Smaller sources are learned afresh in no time.
_FEWEST_ENTITIES = 100
_KEY = ["source", "iri"]


def relink(sources: Sequence[Source], previous: Linking, changed: Sequence[pl.Series]) -> Linking | None:
    """The linking after each source's `changed` subjects came, went or changed. None if it is time to learn afresh."""
    old, brief = previous.model, previous.brief
    if old is None or previous.clustering is None or old.population.source_sizes().max() < _FEWEST_ENTITIES:
        return None
    if any(attribute.kind is Kind.MEANING for attribute in old.attributes):
        # The vectors of all names are needed to search by meaning, and only their embedding is slow.
        return None
    corpus = read_corpus([without_ignored(source, brief) for source in sources], old.layouts)
    before, now = _earlier_positions(corpus.entities, old.entities), np.full(len(old.entities), -1)
    now[before[before >= 0]] = np.flatnonzero(before >= 0)
    dirty = (before < 0) | np.concatenate(list(map(_touched, corpus.graphs, corpus.layouts, changed)))
    original = now[old.original][before]
    dirty |= (original < 0) | dirty[original]
    kept = np.bincount(corpus.source, ~dirty, len(sources))
    sizes = np.maximum(*(np.bincount(each, minlength=len(sources)) for each in (corpus.source, old.population.source)))
    drift = old.drift + float(((sizes - kept) / np.maximum(sizes, _FEWEST_ENTITIES)).max())
    if drift > _MOST_DRIFT or not np.isin(corpus.source, old.population.home).all():
        return None
    positions = np.arange(len(dirty))
    model = replace(
        old,
        entities=corpus.entities,
        population=replace(
            old.population, source=corpus.source.astype(np.int64), kind=_kinds(corpus, old, before, dirty)
        ),
        index=old.index.after(corpus.records(positions[dirty]), before, dirty),
        original=np.where(dirty, positions, original),
        crowding=old.crowding[before],
        group=_without_gaps(np.where(before < 0, len(now) + positions, old.group[before])),
        trust=np.where(before < 0, 0, old.trust[before]),
        drift=drift,
    )
    with threadpool_limits(1, "blas"):
        judge = Judge(model, corpus, read_constraints(sources, corpus, brief), brief)
        return _linked_again(judge, previous, before, now, dirty)


def _linked_again(judge: Judge, previous: Linking, before: Ints, now: Ints, dirty: Flags) -> Linking:
    assert previous.clustering
    model, constraints, earlier = judge.model, judge.constraints, previous.clustering
    source, linked = model.population.source, constraints.linked
    is_unchanged = (now >= 0) & ~dirty[now]
    kept = is_unchanged[earlier.judged.i] & is_unchanged[earlier.judged.j]
    stale = now[np.stack([earlier.judged.i[~kept], earlier.judged.j[~kept]])]
    likely = constraints.likely(source)
    found = [
        model.index.nearest_pairs(source, linked, dirty, tuning.NEAREST),
        likely[dirty[np.stack(unpack_pairs(likely))].any(0)],
        pack_pairs(*stale[:, (stale >= 0).all(0)]),
    ]
    if judge.neighbours:
        found.append(nearest_pairs(judge.neighbours.vectors(), source, linked, dirty, tuning.NEAREST_BY_ONE))
    i, j = unpack_pairs(sparse.distinct(*found))
    model.crowding[dirty] = crowding_of(i, j, model.index.similarity(i, j), source)[dirty]
    disturbed = [stale[stale >= 0], np.flatnonzero(dirty), with_other_owners(previous.owners, judge.corpus.owners, now)]
    clustering = recluster(judge, renumbered(earlier, before, now, kept), judge.judge(i, j), np.concatenate(disturbed))
    return linking_of(previous.sources, judge, clustering, (i, j), previous.standing(kept))


def _earlier_positions(entities: pl.DataFrame, earlier: pl.DataFrame) -> Ints:
    """The position that each entity had, or -1. Both lists are sorted, so those that stay are in the same order."""
    entities, earlier = entities.select(_KEY), earlier.select(_KEY)
    if entities.equals(earlier):
        return np.arange(len(entities))
    came, went = (flags.to_numpy() for flags in unshared(entities.hash_rows(), earlier.hash_rows()))
    positions = np.full(len(entities), -1)
    positions[~came] = np.flatnonzero(~went)
    return positions


def _positions(items: pl.DataFrame, among: pl.DataFrame) -> Ints:
    """The position of each row among the others, or -1."""
    found = items.with_row_index("item").join(among.with_row_index(), on=items.columns)
    positions = np.full(len(items), -1)
    positions[found["item"].to_numpy()] = found["index"].to_numpy()
    return positions


def _without_gaps(numbers: Ints) -> Ints:
    """Each number's rank among those that occur. np.unique would sort them all."""
    return np.asarray(np.cumsum(np.bincount(numbers) > 0)[numbers] - 1)


def _touched(graph: Graph, layout: Layout, changed: pl.Series) -> Flags:
    """The changed entities, and those that a changed node is a part or another name of."""
    if changed.is_empty():
        return np.zeros(len(graph.entities), np.bool_)
    s, p, o = pl.col("s"), pl.col("p"), pl.col("o")
    owned = graph.edges.filter(p.is_in(layout.parts) | terms.is_blank(o)).select(part="o", whole="s")
    wrapped = pl.concat([graph.edges.filter(p.is_in(layout.wrappers)).drop("p"), graph.aliases]).select(part=s, whole=o)
    belonging = pl.concat([owned, wrapped])
    for _ in range(2):
        changed = pl.concat([changed, belonging.filter(pl.col("part").is_in(changed.implode()))["whole"]])
    return graph.entities.is_in(changed.implode()).to_numpy()


def _kinds(corpus: Corpus, old: Model, before: Ints, dirty: Flags) -> Ints:
    """The number of each entity's kind in the model. One that it has not seen counts as its source's largest."""
    first = np.unique(old.population.kind, return_index=True)[1]
    kind = old.population.kind[before]
    found = _positions(
        corpus.entities.filter(dirty).select("source", "kind"), old.entities[first].select("source", "kind")
    )
    largest, by_size = np.zeros(len(corpus.graphs), np.int64), np.argsort(old.population.size, kind="stable")
    largest[old.population.home[by_size]] = by_size
    kind[dirty] = np.where(found < 0, largest[corpus.source[dirty]], old.population.kind[first][found])
    return kind
