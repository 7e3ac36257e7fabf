"""Two registers of invented people with known truth: python -m benchmarks.people FOLDER [ENTITIES]

Names, streets and towns follow Zipf's law. Each register has typos and gaps of its own; in the second, some people
have moved or changed their name. A person has about ten triples: a type, eight attributes and acquaintances.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

OVERLAP, NOISE, MOVED, RENAMED = 0.7, 0.05, 0.1, 0.03
ATTRIBUTES = {
    "given": ("givenName", "first_name"),
    "family": ("familyName", "surname"),
    "born": ("birthDate", "dob"),
    "street": ("street", "address"),
    "town": ("town", "city"),
    "postcode": ("postcode", "zip"),
    "phone": ("phone", "telephone"),
    "job": ("occupation", "profession"),
}
KNOWS = ("knows", "acquaintance")
SIDES = ("a", "b")
_SYLLABLES = np.array([c + v + e for c in "bcdfghjklmnprstvwz" for v in "aeiou" for e in ("", "", "n", "r", "l", "s")])


@dataclass(frozen=True)
class Registers:
    """A table for each side, with `person` as the truth, an opaque `iri`, the attributes, and whom they know."""

    tables: tuple[pl.DataFrame, pl.DataFrame]

    @property
    def gold(self) -> pl.DataFrame:
        return self.tables[0].join(self.tables[1], on="person").select(left="iri", right="iri_right")


def generate(entities: int, seed: int = 0, overlap: float = OVERLAP, noise: float = NOISE) -> Registers:
    """`noise` is the share of the values that have a typo, and that of those that are missing."""
    chance = np.random.default_rng(seed)
    population = round(entities * (2 - overlap))
    people, later = (_people(np.random.default_rng([seed, 1]), draws, population) for draws in chance.spawn(2))
    moved, renamed = (pl.Series(chance.random(population) < share) for share in (MOVED, RENAMED))
    changed = people.with_columns(
        *(later[column].zip_with(moved, people[column]) for column in ("street", "town", "postcode", "phone")),
        later["family"].zip_with(renamed, people["family"]),
    )
    sides = people.head(entities), changed.tail(entities)
    first, second = (_observed(chance, table, side, noise) for table, side in zip(sides, SIDES, strict=True))
    return Registers((first, second))


def _people(language: np.random.Generator, chance: np.random.Generator, count: int) -> pl.DataFrame:
    def skewed(kinds: int, syllables: int) -> tuple[pl.Series, np.ndarray]:
        parts = pl.DataFrame({str(part): language.choice(_SYLLABLES, kinds) for part in range(syllables)})
        weights = 1 / (np.arange(kinds) + 3)
        picks = chance.choice(kinds, count, p=weights / weights.sum())
        return parts.select(pl.concat_str(pl.all()).str.to_titlecase()).to_series().gather(picks), picks

    def digits(low: int, high: int) -> pl.Series:
        return pl.Series(chance.integers(low, high, count)).cast(pl.String)

    town, town_number = skewed(max(count // 100, 20), 3)
    return pl.DataFrame(
        {
            "person": np.arange(count),
            "given": skewed(3000, 2)[0],
            "family": skewed(max(count // 5, 200), 3)[0],
            "born": pl.Series(chance.integers(-14000, 13000, count), dtype=pl.Int32).cast(pl.Date).cast(pl.String),
            "street": digits(1, 200) + " " + skewed(max(count // 20, 50), 2)[0] + " Street",
            "town": town,
            "postcode": pl.Series(10000 + (town_number * 7919 + chance.integers(0, 6, count)) % 90000).cast(pl.String),
            "phone": "0" + digits(100, 999) + " " + digits(100000, 999999),
            "job": skewed(300, 3)[0],
            "knows": chance.integers(0, count, (count, 2)),
        }
    )


def _observed(chance: np.random.Generator, people: pl.DataFrame, side: str, noise: float) -> pl.DataFrame:
    count = people.height
    noisy = []
    for column in ATTRIBUTES:
        text = pl.col(column)
        if column != "born":
            place = (pl.lit(pl.Series(chance.random(count))) * text.str.len_chars()).cast(pl.Int64)
            keys = "0123456789" if column in {"postcode", "phone"} else "aeinorst"
            slip = pl.lit(pl.Series(chance.choice(["", *keys], count)))
            mistyped = text.str.slice(0, place) + slip + text.str.slice(place + 1)
            text = pl.when(pl.Series(chance.random(count) < noise)).then(mistyped).otherwise(text)
        noisy.append(pl.when(pl.Series(chance.random(count) >= noise)).then(text).alias(column))
    number = pl.Series(chance.permutation(count)).cast(pl.String)
    return people.with_columns(*noisy, iri=f"<http://{side}.example/id/" + number + ">").sort("iri")


def triples(table: pl.DataFrame, side: str) -> pl.DataFrame:
    position = SIDES.index(side)
    vocabulary = f"http://{side}.example/terms/"
    kind = pl.lit(f"<{vocabulary}{('Person', 'Resident')[position]}>")
    parts = [table.select(s="iri", p=pl.lit("<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"), o=kind)]
    for column, names in ATTRIBUTES.items():
        datatype = "^^<http://www.w3.org/2001/XMLSchema#date>" if column == "born" else ""
        value = '"' + pl.col(column) + f'"{datatype}'
        parts.append(table.select(s="iri", p=pl.lit(f"<{vocabulary}{names[position]}>"), o=value).drop_nulls())
    known = table.select(s="iri", person="knows").explode("person").join(table.select("person", o="iri"), on="person")
    parts.append(known.select("s", pl.lit(f"<{vocabulary}{KNOWS[position]}>").alias("p"), "o"))
    return pl.concat(parts).sort("s", "p", "o")


def write_dump(table: pl.DataFrame, side: str, path: Path) -> None:
    triples(table, side).write_csv(
        path, include_header=False, separator=" ", line_terminator=" .\n", quote_style="never"
    )


def write_registers(folder: Path, entities: int) -> None:
    """SIDE.nt and gold.parquet."""
    folder.mkdir(parents=True, exist_ok=True)
    registers = generate(entities)
    for side, table in zip(SIDES, registers.tables, strict=True):
        write_dump(table, side, folder / f"{side}.nt")
    registers.gold.write_parquet(folder / "gold.parquet")


if __name__ == "__main__":
    write_registers(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 100_000)
