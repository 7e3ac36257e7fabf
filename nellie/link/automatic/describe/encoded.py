"""The entities of all sources in the numeric form that they are searched and compared in."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_matrix

from nellie.link.automatic.describe.source_layout import Holds, readable_names
from nellie.rdf import terms
from nellie.similarity import values
from nellie.similarity.sparse import Flags, Floats, Ints, matrix_of
from nellie.similarity.text import fold
from nellie.similarity.tokens import Tokens, joined_tokens, tokenise
from nellie.tasks.memory import in_parts
from nellie.tasks.runner import in_threads
from nellie.tasks.spill import spilled

_GRID_DEGREES = (0.02, 0.3)
_DATES = (Holds.DATE, Holds.DATE_MONTH_FIRST)
PLACEHOLDER = (
    r"^(n a|nan|none|null|nil|unknown|undefined|unspecified|missing|tb[acd]|no (data|value|name)"
    r"|not (available|applicable|known|specified|given|provided)|[0 ]+|x{3,})$"
)


class FieldName(NamedTuple):
    """A source, by its position, and a path of properties from its entities."""

    source: int
    path: str


@dataclass(frozen=True)
class Field:
    """Which entity has which value, in order of entity and then of value."""

    holds: Holds
    entities: Ints
    values: Ints


@dataclass(frozen=True)
class Records:
    """The values of `size` entities. Fields point into one list of distinct values, whose hashes are `identities`.

    Values that differ only in case, accents or punctuation have one hash in `spellings`. `numbers` and `places` end
    in a NaN, for the value -1.
    """

    size: int
    fields: dict[FieldName, Field]
    written: pl.Series
    identities: Ints
    spellings: Ints
    tokens: Tokens
    numbers: Floats
    places: Floats

    def cells(self, names: Iterable[FieldName]) -> tuple[Ints, Ints]:
        """The entities and the values of these fields, field by field."""
        fields = [self.fields[name] for name in names if name in self.fields]
        nothing = np.zeros(0, np.int32)
        return (
            np.concatenate([nothing, *(field.entities for field in fields)]),
            np.concatenate([nothing, *(field.values for field in fields)]),
        )

    def first_values(self, names: Iterable[FieldName]) -> Ints:
        """One value for each entity, or -1."""
        entities, found = self.cells(names)
        first = np.full(self.size, -1, np.int32)
        first[entities[::-1]] = found[::-1]
        return first

    def incidence(self, names: Iterable[FieldName]) -> csr_matrix:
        """Entities by values."""
        return matrix_of(*self.cells(names), (self.size, len(self.written)))


def build_records(descriptions: Sequence[Iterable[pl.DataFrame]], size: int) -> Records:
    """Encode each source's description. It comes in parts, of which only numbers and distinct values are kept."""
    parts = in_threads(lambda description: list(map(_numbered, description)), descriptions)
    distinct = _distinct(pl.concat(part.values for source in parts for part in source))
    identities = distinct["identity"].to_numpy()
    written, tokens, numbers, places = _read_in_parts(distinct)
    says_something = ~tokens.plain.str.contains(PLACEHOLDER).to_numpy() & (np.diff(tokens.keys.indptr) > 0)
    spelling = tokens.plain.hash().to_numpy() + np.nan_to_num(np.fmax(places[:-1] @ [1, 1000], numbers[:-1])).view(
        np.uint64
    )
    fields = {
        FieldName(source, path): Field(field.holds, field.entities[kept], field.values[kept])
        for source, found in enumerate(in_threads(lambda source: _fields(source, identities), parts))
        for path, field in found.items()
        if (kept := says_something[field.values] & _first_spellings(field, spelling)).any()
    }
    return Records(size, spilled(fields), written, identities, spilled(spelling), tokens, numbers, places)


def _first_spellings(field: Field, spelling: Ints) -> Flags:
    """The cells that are no other spelling of a value that their entity has already."""
    if (np.diff(field.entities) > 0).all():
        return np.ones(len(field.entities), np.bool_)
    cells = pl.DataFrame({"entity": field.entities, "spelling": spelling[field.values]})
    return cells.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()


@dataclass(frozen=True)
class _Part:
    """Distinct values by ascending `identity`; and for each field its cells, an entity and a position among them."""

    values: pl.DataFrame
    fields: pl.DataFrame


def _numbered(rows: pl.DataFrame) -> _Part:
    identity = pl.col("o").hash() + pl.col("holds").to_physical().cast(pl.UInt64)
    identities, positions = np.unique(rows.select(identity).to_series().to_numpy(), return_inverse=True)
    example = np.zeros(len(identities), np.int64)
    example[positions] = np.arange(len(rows))
    cells = rows.with_columns(cell=pl.col("entity").cast(pl.Int64) * 2**32 + pl.Series(positions))
    fields = cells.group_by("field").agg(pl.col("holds").max(), "cell")
    return spilled(_Part(rows.select("o", "holds")[example].with_columns(identity=identities), fields))


def _distinct(values: pl.DataFrame) -> pl.DataFrame:
    """One row for each `identity`, in its order."""
    return spilled(values[np.unique(values["identity"].to_numpy(), return_index=True)[1]])


def _fields(parts: list[_Part], identities: Ints) -> dict[str, Field]:
    """Uses the parts up."""
    found: dict[str, list[Field]] = defaultdict(list)
    while parts:
        part = parts.pop(0)
        renumbered = np.searchsorted(identities, part.values["identity"].to_numpy()).astype(np.int32)
        for name, holds, cells in zip(*part.fields, strict=True):
            ordered = np.sort(cells.to_numpy())
            found[name].append(Field(Holds(holds), (ordered >> 32).astype(np.int32), renumbered[ordered & 0xFFFFFFFF]))
    return {
        name: Field(
            max((piece.holds for piece in pieces), key=list(Holds).index),
            np.concatenate([piece.entities for piece in pieces]),
            np.concatenate([piece.values for piece in pieces]),
        )
        for name, pieces in sorted(found.items())
    }


def _read_in_parts(distinct: pl.DataFrame) -> tuple[pl.Series, Tokens, Floats, Floats]:
    parts = [spilled(_read(distinct[rows].with_row_index("row"))) for rows in in_parts(len(distinct))]
    written, tokens, numbers, places = zip(*parts, strict=True)
    return spilled(
        (
            pl.concat(written, rechunk=True),
            joined_tokens(tokens),
            np.concatenate([*numbers, [np.nan]]),
            np.concatenate([*places, [[np.nan, np.nan]]]),
        )
    )


def _read(distinct: pl.DataFrame) -> tuple[pl.Series, Tokens, Floats, Floats]:
    term = pl.col("o")
    distinct = distinct.with_columns(written=pl.when(terms.is_literal(term)).then(terms.lexical(term)).otherwise(term))
    texts = distinct["written"].clone()
    numbers, places = np.full(len(distinct), np.nan), np.full((len(distinct), 2), np.nan)
    iris = distinct.filter(terms.is_iri(term))
    texts.scatter(iris["row"], readable_names(iris["o"]))
    keys = [iris.select("row", hash=term.hash())]
    for (holds,), part in distinct.filter(pl.col("holds") != Holds.TEXT).partition_by("holds", as_dict=True).items():
        at, written = part["row"].to_numpy(), part["written"]
        if holds == Holds.PLACE:
            found = values.places(written)
            places[at] = found.to_numpy()
            texts.scatter(at, None)
            located = found.with_columns(part["row"]).drop_nulls()
            for degrees in _GRID_DEGREES:
                cell = pl.format(f"{degrees} {{}} {{}}", pl.col("latitude") // degrees, pl.col("longitude") // degrees)
                keys.append(located.select("row", hash=cell.hash()))
        elif holds in _DATES:
            days = values.dates(written, holds == Holds.DATE_MONTH_FIRST)
            numbers[at] = (days.dt.year() + (days.dt.ordinal_day() - 1) / 366).to_numpy()
            time = written.str.extract(r"[T ](\d\d:\d\d\S*)").str.replace_all(r"\D", "").str.replace("^0*$", "")
            texts.scatter(at, (days.dt.to_string("%Y %Y%m%d") + " " + time.fill_null("")).fill_null(written))
        else:
            found = values.quantities(written)
            numbers[at] = found["base"].to_numpy()
            amount = _as_word(found["amount"]).set(written.str.contains(r"^\d+$"), None).fill_null(written)
            # Converted figures are rounded, and the other source may give the same figure without its unit.
            converted = found.with_columns(part["row"], text=amount).filter(written.str.contains(r"\d ?[a-z]"))
            texts.scatter(at, amount)
            texts.scatter(converted["row"], _as_word(converted["base"].round_sig_figs(2)).fill_null(converted["text"]))
            keys.append(converted.select("row", hash=pl.col("text").hash()))
    return distinct["written"], tokenise(fold(texts), pl.concat(keys)), numbers, places


def _as_word(numbers: pl.Series) -> pl.Series:
    return numbers.cast(pl.String).str.strip_suffix(".0").str.replace(".", "p", literal=True)
