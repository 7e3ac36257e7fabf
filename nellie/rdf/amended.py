"""A sorted table with changes that are kept beside it, since putting them in may copy the whole table."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from nellie.rdf.by_subject import about, apart_from_prefix, with_subjects


@dataclass(frozen=True)
class Amended:
    """The `base`, with the sorted `rows` in the place of all that it says of the `subjects`. It has `height` rows."""

    base: pl.DataFrame
    subjects: pl.Series
    rows: pl.DataFrame
    height: int

    @classmethod
    def of(cls, base: pl.DataFrame) -> "Amended":
        return cls(base, base["s"].clear(), base.clear(), base.height)

    def with_subjects(self, subjects: pl.Series, rows: pl.DataFrame) -> "Amended":
        """With the sorted `rows` in the place of all that it says of these subjects."""
        height = self.height - self.about(subjects).height + rows.height
        all_subjects = pl.concat([self.subjects, subjects]).unique()
        return Amended(self.base, all_subjects, with_subjects(self.rows, subjects, rows), height)

    def about(self, subjects: pl.Series) -> pl.DataFrame:
        if self.subjects.is_empty():
            return about(self.base, subjects)
        unchanged = subjects.filter(~subjects.is_in(self.subjects.implode()))
        return about(self.base, unchanged).merge_sorted(about(self.rows, subjects), key="s")

    def apart_from_prefix(self, prefix: str) -> pl.DataFrame:
        """The rows whose subject does not start with the prefix."""
        base, subjects = apart_from_prefix(self.base, prefix), self.subjects
        if (subjects := subjects.filter(~subjects.str.starts_with(prefix))).is_empty():
            return base
        return with_subjects(base, subjects, apart_from_prefix(self.rows, prefix))

    @cached_property
    def whole(self) -> pl.DataFrame:
        return with_subjects(self.base, self.subjects, self.rows) if len(self.subjects) else self.base
