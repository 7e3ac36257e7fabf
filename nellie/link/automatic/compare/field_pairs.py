"""Which fields of the two sources say the same thing, judged by how they agree on pairs that are surely the same."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from nellie.link.automatic.describe.encoded import Records
from nellie.link.automatic.describe.fields import NEIGHBOUR_NAME, field_labels
from nellie.link.automatic.describe.source_layout import Holds
from nellie.similarity.sparse import Floats, Ints, paired_products

NUMERIC = (Holds.NUMBER, Holds.DATE, Holds.DATE_MONTH_FIRST)
_MOST_SEEDS = 2000
_MOST_PAIRS = 20
_MOST_NUMERIC_FIELDS = 15
_SCHEMA = {"left": pl.String, "right": pl.String, "agreed": pl.Float64, "chance": pl.Float64, "scale": pl.Float64}


@dataclass(frozen=True)
class Correspondence:
    """`agreement` is the mean similarity on the `support` seeds that have both fields; `chance` that of other pairs.

    `equality` is the share with equal values. A right number times `scale` is in the left field's unit.
    """

    left: str
    right: str
    agreement: float
    equality: float
    chance: float
    support: int
    scale: float


def find_correspondences(
    records: Records, rarity: Floats, i: Ints, j: Ints, hints: set[tuple[str, str]]
) -> list[Correspondence]:
    step = len(i) // _MOST_SEEDS + 1
    i, j = i[::step], j[::step]
    strangers = np.roll(j, len(j) // 2) if len(j) > 1 else j[:0]
    left, right, others = _cells(records, 0, i), _cells(records, 1, j), _cells(records, 1, strangers)
    left_words = _words(records, left, rarity)
    agreed, chance = (_cosines(left_words, _words(records, cells, rarity)) for cells in (right, others))
    by_text = agreed.join(chance.rename({"agreed": "chance"}), on=["left", "right"], how="left")
    named = pl.DataFrame([(*pair, 0.0, 0.0, 1.0) for pair in _named_alike(records, hints)], _SCHEMA, orient="row")
    found = pl.concat([by_text.fill_null(0).with_columns(scale=1.0), _numeric(records, i, j), named])
    gain = (pl.col("agreed") - pl.col("chance")).round(6)
    both = left.select("seed", left="field").unique().join(right.select("seed", right="field").unique(), on="seed")
    found = (
        found.sort(gain, "left", "right", "scale", descending=True)
        .unique(["left", "right"], keep="first", maintain_order=True)
        .join(both.group_by("left", "right").len("support"), on=["left", "right"], how="left", maintain_order="left")
        .join(named.select("left", "right", named=True), on=["left", "right"], how="left", maintain_order="left")
        .with_columns(pl.col("support").fill_null(0), pl.col("named").fill_null(False))
    )
    support = pl.col("support")
    best_left, best_right = gain.max().over("left"), gain.max().over("right")
    leading = (gain == best_left) | (gain == best_right) | (gain >= 0.3 * pl.max_horizontal(best_left, best_right))
    leading &= (support >= 0.05 * len(i)) | ((gain == best_left) & (gain == best_right))
    shown = leading & (gain >= 0.08 * support) & (gain >= max(0.003 * len(i), 0.5))
    # The names of neighbours are compared as a pool anyway; only a common field of them gets a channel.
    context = pl.col("left").str.ends_with(f" {NEIGHBOUR_NAME}") & pl.col("right").str.ends_with(f" {NEIGHBOUR_NAME}")
    common = ~context | ((support >= 0.2 * len(i)) & (gain == best_left) & (gain == best_right))
    kept = found.filter(common, shown | (pl.col("named") & (support >= 0.02 * len(i)))).head(_MOST_PAIRS)
    pairs = [
        Correspondence(
            a,
            b,
            round(agreed / max(count, 1), 5),
            _equality(records, a, b, i, j),
            round(chance / max(count, 1), 5),
            count,
            scale,
        )
        for a, b, agreed, chance, scale, count, _ in kept.rows()
    ]
    return [pair for n, pair in enumerate(pairs) if not any(_repeats(records, pair, better) for better in pairs[:n])]


def _repeats(records: Records, pair: Correspondence, better: Correspondence) -> bool:
    """A year that agrees with both a year and a date of the other source is one fact."""
    numeric = (
        records.sides[0].fields[pair.left].holds in NUMERIC and records.sides[1].fields[pair.right].holds in NUMERIC
    )
    return numeric and (pair.left == better.left or pair.right == better.right) and pair.support > better.support / 2


def _equality(records: Records, left: str, right: str, i: Ints, j: Ints) -> float:
    a, b = records.sides[0].first_values([left])[i], records.sides[1].first_values([right])[j]
    both, keys = (a >= 0) & (b >= 0), records.tokens.keys
    return np.count_nonzero(paired_products(keys, keys, a[both], b[both])) / max(int(both.sum()), 1)


def closeness(a: Floats, b: Floats, population: Floats) -> Floats:
    """The share of the sorted population that lies between two numbers, ends included: small means close."""
    between = np.searchsorted(population, np.maximum(a, b), "right") - np.searchsorted(population, np.minimum(a, b))
    return np.asarray(np.maximum(between, 1) / max(len(population), 1))


def _cells(records: Records, side: int, entities: Ints) -> pl.DataFrame:
    fields = records.sides[side].fields
    owners, found = records.sides[side].cells(fields)
    field = np.repeat(np.arange(len(fields)), [len(field.entities) for field in fields.values()])
    wanted = np.isin(owners, entities, kind="table")
    names = pl.Series(list(fields), dtype=pl.String).gather(field[wanted])
    cells = pl.DataFrame({"entity": owners[wanted], "value": found[wanted], "field": names})
    return pl.DataFrame({"entity": entities.astype(np.int32)}).with_row_index("seed").join(cells, on="entity")


def _words(records: Records, cells: pl.DataFrame, rarity: Floats) -> pl.DataFrame:
    values, tokens = cells["value"].to_numpy(), records.tokens
    found = (tokens.words[values] + 0.3 * tokens.keys[values]).tocoo()
    weights = (found.data * rarity[found.col]).astype(np.float64)
    is_key = found.data % 1 > 0
    words: pl.DataFrame = cells.select("seed", "field")[found.row].with_columns(
        word=found.col, weight=weights, key=is_key
    )
    words = words.group_by("seed", "field", "word").agg(pl.col("weight", "key").max())
    return words.with_columns(pl.col("weight") / pl.col("weight").pow(2).sum().over("seed", "field").sqrt())


def _cosines(left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    shared = left.rename({"field": "left"}).join(right.rename({"field": "right"}), on=["seed", "word"])
    cosine, equal = (pl.col("weight") * pl.col("weight_right")).sum(), (pl.col("key") & pl.col("key_right")).any()
    by_seed = shared.group_by("seed", "left", "right").agg(agreed=pl.when(equal).then(1.0).otherwise(cosine))
    return by_seed.group_by("left", "right").agg(pl.col("agreed").sum())


def _named_alike(records: Records, hints: set[tuple[str, str]]) -> list[tuple[str, str]]:
    left, right = (side.fields for side in records.sides)
    ours, theirs = (
        {label.lower(): name for name, label in zip(side, field_labels(list(side)), strict=True)}
        for side in (left, right)
    )
    pairs = {(ours[label], theirs[label]) for label in ours.keys() & theirs.keys()} | hints
    pairs |= {
        (a, b) for a in _fields_holding(records, 0, Holds.PLACE) for b in _fields_holding(records, 1, Holds.PLACE)
    }
    return sorted((a, b) for a, b in pairs if a in left and b in right and left[a].holds != Holds.ROW_NUMBER)


def _fields_holding(records: Records, side: int, *kinds: Holds) -> list[str]:
    fields = records.sides[side].fields
    return sorted((name for name in fields if fields[name].holds in kinds), key=lambda name: -len(fields[name].values))


def _numeric(records: Records, i: Ints, j: Ints) -> pl.DataFrame:
    """Numbers can be close without being equal, or be in another unit."""
    left, right = (
        {
            name: records.numbers[records.sides[side].first_values([name])[entities]]
            for name in _fields_holding(records, side, *NUMERIC)[:_MOST_NUMERIC_FIELDS]
        }
        for side, entities in enumerate((i, j))
    )
    rows = []
    for left_name, all_a in left.items():
        for right_name, all_b in right.items():
            both = np.isfinite(all_a + all_b) & (all_b != 0)
            a, b = all_a[both], all_b[both]
            if len(a):
                ratio = float(np.median(a / b))
                steady = len(a) >= 8 and np.mean(np.abs(a / b - ratio) < 0.02 * ratio) > 0.5 and abs(ratio - 1) > 0.05
                scale = ratio if steady else 1.0
                rows.append(
                    (left_name, right_name, _near(a, b * scale), _near(a, np.roll(b, 1) * scale) * (len(a) > 1), scale)
                )
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _near(a: Floats, b: Floats) -> float:
    if len(a) < 8:
        return float(np.isclose(a, b, rtol=0.005).sum())
    population = np.sort(np.concatenate([a, b]))
    apart = closeness(a, b, population) - np.maximum(closeness(a, a, population), closeness(b, b, population))
    return float(np.where(a == b, 1, np.clip(1 - 5 * apart, 0, 1) * (np.abs(a - b) < 0.3 * np.abs(a))).sum())
