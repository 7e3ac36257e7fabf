"""Gives each row of a table's new version the IRI that the same row had in the last one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import polars as pl

from nellie.rdf import terms
from nellie.rdf.vocabulary import TYPE
from nellie.sources.tables import SourceTable
from nellie.sources.tabular.columns import is_iri_text
from nellie.sources.tabular.ids import CONTENT_MARK, counts_rows, digest
from nellie.sources.tabular.names import class_prefix, is_reference, property_term
from nellie.sources.tabular.parts import with_parts_inlined
from nellie.sources.tabular.row_matching import PAIRS, RowMatcher

# How many rows must turn up under another row's id before the ids count as mere row numbers.
_LEAST_RENUMBERED = 2


class Continuity:
    """The last version of a source, as its triples and, where they were kept, its tables."""

    def __init__(
        self,
        before: pl.DataFrame,
        kept: Sequence[SourceTable],
        base: str,
        canonical: Callable[[pl.DataFrame], pl.DataFrame],
    ) -> None:
        self._before, self._base, self._canonical = before, base, canonical
        self._kept = {table.outline.name: table for table in kept}
        self.warnings: list[str] = []

    def apply(self, tables: Sequence[SourceTable], triples: pl.DataFrame) -> tuple[list[SourceTable], pl.DataFrame]:
        """The new version's tables and triples, with the rows under their earlier IRIs."""
        held = self._before.filter(pl.col("p") == TYPE, pl.col("o").str.starts_with(f"<{class_prefix(self._base)}"))
        renamed, classes = PAIRS.to_frame(), {table.outline.row_class for table in tables}
        for row_class in sorted(classes):
            group = [table for table in tables if table.outline.row_class == row_class]
            old = held.filter(o=row_class)["s"]
            if old.is_empty():
                # A table under a new name, such as next month's file, continues those that are gone.
                old = held.filter(~pl.col("o").is_in(classes), ~pl.col("s").is_in(renamed["old"].implode()))["s"]
            if len(old):
                renamed = pl.concat([renamed, self._renamed(group, triples, old.unique())])
        if renamed.is_empty():
            return list(tables), triples
        earlier = pl.col("s").replace(renamed["new"], renamed["old"])
        kept = [replace(table, rows=table.rows.collect().with_columns(earlier).lazy()) for table in tables]
        return kept, triples.with_columns(earlier)

    def _renamed(self, group: list[SourceTable], triples: pl.DataFrame, old: pl.Series) -> pl.DataFrame:
        """PAIRS of a row's IRI as it was read and the other IRI that it is to have."""
        rows = pl.concat(self._by_id(table, old) for table in group).unique("new", keep="first", maintain_order=True)
        versions = _Versions(self._before, old, triples, rows["new"], self._ignored(group), self._canonical)
        if any(map(_may_be_numbered, group)) and self._is_renumbered(rows, group, versions):
            rows = rows.with_columns(old=pl.when("fixed").then("old"), has_id="fixed")
        found = rows.select(PAIRS.names()).drop_nulls()
        # A row with a new id is new, unless it had none before.
        nameless = old.filter(old.str.contains(CONTENT_MARK, literal=True) & ~old.is_in(self._with_ids(group, old)))
        for has_id, pool in ((False, old), (True, nameless)):
            ours = rows.filter(pl.col("old").is_null(), has_id=has_id)["new"]
            theirs = pool.filter(~pool.is_in(found["old"].implode()))
            if len(ours) and len(theirs):
                found = pl.concat([found, versions.matcher.match(ours, theirs)])
        unmatched = rows.join(found, on="new", how="anti")
        # An IRI that another row has, or had under another id, must not pass to a stranger.
        taken = pl.col("new").is_in(found["old"].implode()) | (
            pl.col("id").is_not_null() & pl.col("new").is_in(old.implode())
        )
        fresh = _unused_iris(unmatched.filter(taken)["new"], pl.concat([old, rows["new"]]))
        return pl.concat([found.filter(pl.col("new") != pl.col("old")), fresh])

    def _by_id(self, table: SourceTable, old: pl.Series) -> pl.DataFrame:
        """Each row as `new`, with the `old` row that had its id. A `fixed` row's IRI follows from its id alone."""
        rows = table.rows.collect().rename({"s": "new"})
        has_id = rows["id"].is_not_null()
        fixed = has_id & (is_iri_text(rows["id"]) | table.outline.key_is_stated)
        known = self._known_ids(table, old)
        rows = rows.with_columns(has_id=has_id, fixed=fixed.fill_null(False))
        rows = rows.join(known, on="id", how="left", maintain_order="left")
        named_so = pl.col("has_id") & pl.col("new").is_in(old.implode()) & ~pl.col("new").is_in(known["old"].implode())
        same = pl.when("fixed").then("new").otherwise(pl.coalesce("old", pl.when(named_so).then("new")))
        return rows.with_columns(old=same)

    def _known_ids(self, table: SourceTable, old: pl.Series) -> pl.DataFrame:
        """The `id` of each `old` row, by the column that holds the ids now."""
        outline, kept = table.outline, self._kept.get(table.outline.name)
        if outline.key_is_stated or not outline.key:
            return pl.DataFrame(schema={"old": pl.String, "id": pl.String})
        if kept is not None and kept.outline.key == outline.key:
            known = kept.rows.collect().rename({"s": "old"}).drop_nulls().unique()
        else:
            values = self._before.filter(p=property_term(outline.key[0], self._base))
            known = values.select(old="s", id=terms.lexical(pl.col("o")))
        return known.filter(pl.col("old").is_in(old.implode()), pl.col("id").is_unique(), pl.col("old").is_unique())

    def _with_ids(self, group: list[SourceTable], old: pl.Series) -> pl.Series:
        return pl.concat(self._known_ids(table, old)["old"] for table in group).implode()

    def _ignored(self, group: list[SourceTable]) -> pl.Expr:
        """Selects the triples that say nothing of which row is which."""
        headings = [heading for table in group for heading in table.outline.counters]
        headings += [table.outline.key[0] for table in group if _may_be_numbered(table)]
        properties = [TYPE, *(property_term(heading, self._base) for heading in headings)]
        return pl.col("p").is_in(properties) | is_reference(self._base)

    def _is_renumbered(self, rows: pl.DataFrame, group: list[SourceTable], versions: "_Versions") -> bool:
        same = versions.matcher.unchanged().join(rows.drop_nulls("old"), on="new", suffix="_by_id")
        moved = same.filter(pl.col("old") != pl.col("old_by_id"), ~pl.col("fixed")).height
        if moved >= _LEAST_RENUMBERED:
            column = next(filter(_may_be_numbered, group)).outline.key[0]
            self.warnings.append(
                f"{moved:,} rows are unchanged but have another row's {column}, so it was taken for a row number and "
                f'the rows keep their IRIs. If it does identify them, set id_column = "{column}".'
            )
        return moved >= _LEAST_RENUMBERED


class _Versions:
    """Both versions of a table's triples. They are compared only if the ids leave a question open."""

    def __init__(
        self,
        before: pl.DataFrame,
        old: pl.Series,
        after: pl.DataFrame,
        new: pl.Series,
        ignored: pl.Expr,
        canonical: Callable[[pl.DataFrame], pl.DataFrame],
    ) -> None:
        self._sides, self._ignored, self._canonical = ((before, old), (after, new)), ignored, canonical

    @cached_property
    def matcher(self) -> RowMatcher:
        old, new = (with_parts_inlined(triples.filter(~self._ignored), rows) for triples, rows in self._sides)
        return RowMatcher(_as_text(old), _as_text(self._canonical(new)))


def _may_be_numbered(table: SourceTable) -> bool:
    return bool(table.outline.key) and not table.outline.key_is_stated and counts_rows(table.rows.collect()["id"])


def _as_text(cells: pl.DataFrame) -> pl.DataFrame:
    """Without datatypes, since one odd cell can turn a column of numbers into text."""
    return cells.select("s", "p", v=pl.col("o").str.replace(r'"\^\^<[^"]*$', '"').str.strip_chars('"'))


def _unused_iris(iris: pl.Series, used: pl.Series) -> pl.DataFrame:
    """PAIRS of each IRI and a new one beside it."""
    if iris.is_empty():
        return PAIRS.to_frame()
    # With the other IRIs in the digest, a later version does not come to the same name for another row.
    salt = digest(used.sort().str.join("").item())
    pairs = [(iri, f"{iri.rpartition('/')[0]}/{CONTENT_MARK}{digest(salt + iri)}>") for iri in iris]
    return pl.DataFrame(pairs, PAIRS, orient="row")
