"""Values that stand for each other without looking alike, such as "CH" and "Switzerland", learned from seeds."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from nellie.link.automatic.describe.encoded import Records
from nellie.link.automatic.describe.fields import is_context
from nellie.link.automatic.describe.source_layout import Holds
from nellie.similarity import sparse
from nellie.similarity.sparse import Floats, Ints

_FEWEST_SIGHTINGS = 4
_MOST_FIELDS = 8
_PREDICTABLE = 0.6


@dataclass(frozen=True)
class Glossary:
    """`table` has pairs of value identities `a` and `b`, and the `share` of the rarer one's seeds that have both."""

    left: str
    right: str
    table: pl.DataFrame
    agreement: float
    chance: float
    support: int

    def agree(self, a: Ints, b: Ints) -> Floats:
        """From 0 to 1, or NaN if a value was seen too seldom to know its counterpart."""
        pairs = pl.DataFrame({"a": a, "b": b}).join(self.table, on=["a", "b"], how="left", maintain_order="left")
        known = pl.col("a").is_in(self.table["a"].implode()) & pl.col("b").is_in(self.table["b"].implode())
        return pairs.select(pl.when(known).then(pl.col("share").fill_null(0))).to_series().to_numpy()


def find_glossaries(records: Records, i: Ints, j: Ints) -> list[Glossary]:
    """For fields with few values, where the value on one side foretells that on the other."""
    left, right = _categorical(records, 0, i), _categorical(records, 1, j)
    found = []
    for left_name, a in left.items():
        for right_name, b in right.items():
            both = (a >= 0) & (b >= 0)
            seen = pl.DataFrame({"a": records.identities[a[both]], "b": records.identities[b[both]]})
            counts = (
                seen.group_by("a", "b").len().with_columns(pl.col("len").sum().over(c).alias(f"all {c}") for c in "ab")
            )
            rarer = pl.min_horizontal("all a", "all b")
            counts = counts.filter(rarer >= _FEWEST_SIGHTINGS).with_columns(share=pl.col("len") / rarer)
            support = int(counts["len"].sum())
            usual = counts.filter(pl.col("share") > 0.5)
            agreement = int(usual["len"].sum()) / max(support, 1)
            chance = float((usual["all a"].cast(int) * usual["all b"]).sum()) / max(len(seen), 1) ** 2
            if support > 0.1 * len(i) and chance < 0.6 and agreement - chance > _PREDICTABLE * (1 - chance):
                found.append(
                    Glossary(left_name, right_name, counts.select("a", "b", "share"), agreement, chance, support)
                )
    best: list[Glossary] = []
    for glossary in sorted(found, key=lambda g: (g.chance - g.agreement) * g.support):
        if all(glossary.left != other.left and glossary.right != other.right for other in best):
            best.append(glossary)
    return best


def _categorical(records: Records, side: int, entities: Ints) -> dict[str, Ints]:
    fields = records.sides[side].fields
    found: dict[str, Ints] = {}
    for name in sorted(fields, key=lambda name: -len(fields[name].values))[: 4 * _MOST_FIELDS]:
        field = fields[name]
        single = np.count_nonzero(np.diff(field.entities)) + 1 > 0.9 * len(field.entities)
        if single and field.holds == Holds.TEXT and not is_context(name) and len(found) < _MOST_FIELDS:
            values = records.sides[side].first_values([name])[entities]
            distinct = len(sparse.distinct(values[values >= 0]))
            if 2 <= distinct <= np.count_nonzero(values >= 0) / 8:
                found[name] = values
    return found
