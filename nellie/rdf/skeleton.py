"""What a source says apart from its literals. It follows each change, and so spares the stages most of their scans."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from nellie.rdf.by_subject import about, with_subjects
from nellie.rdf.terms import is_literal
from nellie.rdf.vocabulary import TYPE


@dataclass(frozen=True)
class Skeleton:
    """The `references` are the triples whose object is no literal, and the `valued` subjects have one that is.

    Both are sorted if the triples are. `properties` and `classes` count the triples that use each.
    """

    references: pl.DataFrame
    valued: pl.DataFrame
    properties: Counter[str]
    classes: Counter[str]

    @classmethod
    def of(cls, triples: pl.DataFrame) -> "Skeleton":
        literal, subjects = triples.select(is_literal(pl.col("o"))).to_series(), triples["s"]
        starts = subjects.ne_missing(subjects.shift())
        valued = subjects.filter(starts).filter(
            np.logical_or.reduceat(literal.to_numpy(), starts.arg_true().to_numpy())
        )
        return cls(triples.filter(~literal), valued.to_frame(), _properties(triples), _classes(triples))

    def after(self, triples: pl.DataFrame, added: pl.DataFrame, removed: pl.DataFrame) -> "Skeleton":
        """That of the `triples` to which this change has led."""
        subjects = pl.concat([added["s"], removed["s"]]).unique()
        now = Skeleton.of(about(triples, subjects))

        def patched(table: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
            return table if about(table, subjects).equals(rows) else with_subjects(table, subjects, rows)

        return Skeleton(
            patched(self.references, now.references),
            patched(self.valued, now.valued),
            self.properties + _properties(added) - _properties(removed),
            self.classes + _classes(added) - _classes(removed),
        )

    def having(self, properties: Collection[str]) -> pl.DataFrame:
        """The references by any of these properties."""
        used = [name for name in properties if name in self.properties]
        return self.references.filter(pl.col("p").is_in(used)) if used else self.references.clear()

    def instances(self, classes: Collection[str]) -> pl.Series:
        used = [name for name in classes if name in self.classes]
        return self.having([TYPE] if used else []).filter(pl.col("o").is_in(used))["s"]

    def named(self, pattern: str) -> list[str]:
        """The properties that a regular expression finds."""
        names = pl.Series(sorted(self.properties), dtype=pl.String)
        return names.filter(names.str.contains(pattern)).to_list()

    def vocabulary(self) -> pl.Series:
        """The properties and classes in use."""
        return pl.Series([*self.properties, *self.classes], dtype=pl.String)


def _properties(triples: pl.DataFrame) -> Counter[str]:
    return _counts(triples.lazy(), "p")


def _classes(triples: pl.DataFrame) -> Counter[str]:
    return _counts(triples.lazy().filter(p=TYPE), "o")


def _counts(triples: pl.LazyFrame, column: str) -> Counter[str]:
    return Counter(dict(triples.group_by(column).len().collect().iter_rows()))
