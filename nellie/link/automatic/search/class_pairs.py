"""The first phase of linking: which classes hold the same kind of thing, judged by where the surest pairs lie."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from nellie.link.automatic.describe.entity_graph import Graph
from nellie.rdf.vocabulary import UNTYPED
from nellie.similarity.sparse import Flags, Floats, Ints

CLASS_PAIRS = pl.Schema({"left": pl.String, "right": pl.String, "links": pl.Int64, "pseudo_f": pl.Float64})
EXCLUDED = 1e-6
_MOST_CLASSES = 500
_SEEDS_TO_JUDGE = 20


@dataclass(frozen=True)
class Kinds:
    """The class that stands for each entity, as a position in `names`, which starts with UNTYPED."""

    names: list[str]
    of: Ints


def kinds_of(graph: Graph, names: list[str] | None = None) -> Kinds:
    """An entity's smallest class, leaving aside those too small to learn anything about while it has another."""
    types = graph.types.with_columns(size=pl.len().over("o"))
    if names is None:
        largest = types.unique("o").sort("size", "o", descending=True).head(_MOST_CLASSES)
        names = [UNTYPED, *sorted(largest["o"])]
    size = pl.col("size")
    own = types.filter(pl.col("s").is_in(graph.entities.implode()), pl.col("o").is_in(names))
    chosen = own.sort(size < _SEEDS_TO_JUDGE, size, "o").unique("s", keep="first")
    classes = graph.entities.to_frame("s").join(chosen, on="s", how="left", maintain_order="left")["o"]
    return Kinds(names, classes.fill_null(UNTYPED).cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int32))


def affinities(left: Kinds, right: Kinds, i: Ints, j: Ints, named: list[Flags], hints: set[tuple[str, str]]) -> Floats:
    """For each pair of classes, from 0 where seeds avoid it to 1 where they favour it or are too few to tell.

    `named` says for each side which entities have a name.
    """
    seeds = np.zeros((len(left.names), len(right.names)))
    np.add.at(seeds, (left.of[i], right.of[j]), 1)
    a, b = (np.bincount(kinds.of, minlength=len(kinds.names)) / len(kinds.of) for kinds in (left, right))
    # Were classes irrelevant, a class's seeds would spread over the other side's classes by their size.
    expected = np.maximum(seeds.sum(1)[:, None] * b, a[:, None] * seeds.sum(0))
    affinity: Floats = np.minimum((seeds + 0.5) / (expected + 0.5), 1)
    affinity[np.ix_(*([name == UNTYPED for name in kinds.names] for kinds in (left, right)))] = 1
    affinity[_kept_apart(left, right, named)] = EXCLUDED
    for a_name, b_name in hints | {(name, name) for name in left.names}:
        if a_name in left.names and b_name in right.names:
            affinity[left.names.index(a_name), right.names.index(b_name)] = 1
    return affinity


def _kept_apart(left: Kinds, right: Kinds, named: list[Flags]) -> Flags:
    """Nameless nodes are alike as soon as they hang on the same thing. So a nameless class that both sources use
    goes with no other class that both use, and with none that has names.
    """
    common = set(left.names[1:]) & set(right.names[1:])
    ours, theirs = (np.array([name in common for name in kinds.names]) for kinds in (left, right))
    a, b = (np.bincount(k.of, 2.0 * has - 1, len(k.names)) < 0 for k, has in zip((left, right), named, strict=True))
    apart: Flags = np.outer(ours & a, theirs | ~b) | np.outer(ours | ~a, theirs & b)
    apart[0, :] = apart[:, 0] = False
    return apart


def worth_searching(affinity: Floats) -> Flags:
    """Untyped entities may be anything."""
    allowed = affinity > 1 / _SEEDS_TO_JUDGE
    allowed[0, :] = allowed[:, 0] = True
    return allowed


def class_pairs(left: Kinds, right: Kinds, i: Ints, j: Ints) -> pl.DataFrame:
    """The pseudo-F-measure (Ngonga Ngomo and Lyko) takes a one-to-one map of both whole classes as the ideal."""
    links = pl.DataFrame({"i": i, "j": j, "a": left.of[i], "b": right.of[j]})
    pairs = links.group_by("a", "b").agg(links=pl.len(), linked=pl.col("i").n_unique() + pl.col("j").n_unique())
    a, b = pairs["a"].to_numpy(), pairs["b"].to_numpy()
    precision = pl.col("linked") / (2 * pl.col("links"))
    recall = pl.col("linked") / pl.Series(np.bincount(left.of)[a] + np.bincount(right.of)[b])
    named = pairs.with_columns(
        left=pl.Series(left.names).gather(a),
        right=pl.Series(right.names).gather(b),
        pseudo_f=(2 * precision * recall / (precision + recall)).round(4),
    )
    return named.select(CLASS_PAIRS.names()).cast(CLASS_PAIRS).sort(-pl.col("links"), "left", "right")
