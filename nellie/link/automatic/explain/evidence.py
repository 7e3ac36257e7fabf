"""The reasons for and against pairs, in a user's terms. Weights are log-odds."""

import numpy as np
import polars as pl

from nellie.link.automatic.compare import neighbours
from nellie.link.automatic.compare.comparators import Channel
from nellie.link.automatic.compare.features import CLASS_ROW, OVERALL_ROWS, channel_rows
from nellie.link.automatic.compare.priors import OVERALL_KNOTS
from nellie.link.automatic.describe.encoded import Records
from nellie.link.automatic.describe.fields import field_labels
from nellie.link.automatic.explain.excerpt import Excerpt
from nellie.link.automatic.train.model import Model
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints
from nellie.similarity.values import kilometres

_LONGEST_QUOTE = 60
_WORTH_TELLING = 0.05
_MOST_VALUES = 12


def evidence(model: Model, pairs: Excerpt, scores: Floats, among_rivals: Floats, most: int) -> pl.Series:
    """A JSON list for each pair, with its `most` weighty reasons."""
    weights, records, measures = model.fit.weights, pairs.records, pairs.measures

    def worth(rows: slice) -> Floats:
        return weights[rows] @ measures[rows]

    named = [(channel, at) for channel, at in zip(model.channels, channel_rows(model.channels), strict=True)]
    named = [(channel, at) for channel, at in named if len(channel.fields[0]) + len(channel.fields[1]) == 2]
    classes = worth(slice(CLASS_ROW, CLASS_ROW + 1))
    graph = worth(slice(len(weights) - len(neighbours.PRIOR) * model.uses_neighbours, len(weights)))
    if model.fit.structure:
        alone = model.fit.structure.scores(measures)
        graph = np.where(alone > scores - 0.7, alone - weights @ measures + graph, graph)
    fields = [worth(at) for _, at in named]
    confidence = np.clip(among_rivals, 1e-4, 1 - 1e-4)
    rivalry = np.minimum(np.log(confidence / (1 - confidence)) - np.clip(scores, -9, 9), 0)
    rivalry[(among_rivals > 0.95) | (rivalry > -0.5)] = 0
    table = np.stack([scores - sum(fields) - classes - graph, classes, graph, rivalry, *fields])
    size = np.abs(table)
    size[0] = np.inf
    told = (size >= _WORTH_TELLING) & (np.argsort(np.argsort(-size, axis=0, kind="stable"), axis=0) < most)
    similarity = np.diff(OVERALL_KNOTS) @ measures[OVERALL_ROWS]
    texts = [
        "all their values together are "
        + pl.Series(np.rint(100 * similarity[told[0]]).astype(int)).cast(pl.String)
        + "% alike",
        pl.repeat("entities of their two classes are seldom the same", int(told[1].sum()), eager=True),
        _choice(graph[told[2]] > 0, "they are related to the same entities", "they are related to different entities"),
        pl.repeat("another entity fits one of them as well or better", int(told[3].sum()), eager=True),
        *(
            _compared(channel, records, pairs.i[rows], pairs.j[rows], weight[rows])
            for (channel, _), weight, rows in zip(named, fields, told[4:], strict=True)
        ),
    ]
    items = pl.DataFrame({"pair": np.nonzero(told)[1], "text": pl.concat(texts), "weight": table[told].astype(float)})
    items = items.with_columns(pl.col("weight").round(2)).sort("pair", -pl.col("weight"), maintain_order=True)
    encoded = items.select("pair", item=pl.struct("text", "weight").struct.json_encode())
    lists = encoded.group_by("pair", maintain_order=True).agg("item")
    return lists.select("[" + pl.col("item").list.join(",") + "]").to_series()


def _choice(condition: sparse.Flags, then: str, otherwise: str) -> pl.Series:
    return pl.Series([otherwise, then]).gather(condition.astype(np.int8))


def _compared(channel: Channel, records: Records, i: Ints, j: Ints, weights: Floats) -> pl.Series:
    a, b = _closest_values(channel, records, i, j)
    label = " ~ ".join(dict.fromkeys(field_labels([fields[0] for fields in channel.fields])))
    if "within 0" in channel.prior:
        distance = pl.Series(kilometres(records.places[a], records.places[b])).round(1).cast(pl.String)
        return f"{label}: " + distance + " km apart"
    left, right = pl.col("left"), pl.col("right")
    values = pl.DataFrame({"left": records.written.gather(a), "right": records.written.gather(b), "good": weights > 0})
    relation = pl.when("good").then(pl.lit(" is like ")).otherwise(pl.lit(" differs from "))
    text = (
        pl.when(left == right).then("both have " + _quoted(left)).otherwise(_quoted(left) + relation + _quoted(right))
    )
    return values.select(f"{label}: " + text).to_series()


def _quoted(text: pl.Expr) -> pl.Expr:
    short = pl.when(text.str.len_chars() > _LONGEST_QUOTE).then(text.str.head(_LONGEST_QUOTE - 1) + "…").otherwise(text)
    return "“" + short.str.replace_all(r"\p{Cc}", " ") + "”"


def _closest_values(channel: Channel, records: Records, i: Ints, j: Ints) -> tuple[Ints, Ints]:
    """Of several values, those that share the most words."""
    left, right = (records.incidence(side, channel.fields[side])[rows] for side, rows in enumerate((i, j)))
    if left.nnz == right.nnz == len(i):
        return left.indices, right.indices
    widths = [np.minimum(np.diff(cells.indptr), _MOST_VALUES) for cells in (left, right)]
    counts = widths[0] * widths[1]
    pair = np.repeat(np.arange(len(i)), counts)
    row, column = np.divmod(np.arange(len(pair)) - np.repeat(np.cumsum(counts) - counts, counts), widths[1][pair])
    a, b = left.indices[left.indptr[pair] + row], right.indices[right.indptr[pair] + column]
    words, lengths = records.tokens.words, np.diff(records.tokens.words.indptr)
    likeness = sparse.paired_products(words, words, a, b) / (lengths[a] + lengths[b] + 1) + (a == b)
    best = sparse.ranks(pair, likeness) == 0
    return a[best], b[best]
