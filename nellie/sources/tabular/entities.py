"""Turns each row of a table into an entity, and each column into a property."""

import hashlib
import re
from pathlib import PurePosixPath

import polars as pl

from nellie.errors import SourceError
from nellie.rdf.vocabulary import TYPE
from nellie.sources.files.archives import Document
from nellie.sources.intake import Intake, excerpt
from nellie.sources.tables import Outline, SourceTable
from nellie.sources.tabular.columns import Columns, is_iri_text
from nellie.sources.tabular.delimited import read_delimited
from nellie.sources.tabular.layout import Sheet, Table, find_table
from nellie.sources.tabular.names import class_prefix, property_term, segment, segments
from nellie.sources.tabular.workbook import read_workbook

_ID = re.compile(r"(?i)[_@]?(id|uri|iri|identifier)")
_KEY = re.compile(r"(?i:(.*[\W_])?(id|key|code|no|nr|number|uuid|guid|sku)\.?)|.*[a-z](Id|ID)")
_ROW_NUMBER = re.compile(r"(?i)[_@]?id|identifier|column1|index|row|#|n[or]\.?")


def read_table(document: Document, is_workbook: bool, intake: Intake) -> None:
    sheets = read_workbook(document, intake) if is_workbook else [read_delimited(document, intake)]
    tables = [(sheet, find_table(sheet, intake)) for sheet in sheets]
    headings = list(dict.fromkeys(heading for _, table in tables for heading in table.cells.columns))
    for name in [intake.settings.id_column, *intake.settings.types]:
        # In a folder, a setting may be meant for another of its tables.
        if name is not None and name not in headings and headings and not document.member:
            raise SourceError(f'{document.label} has no column "{name}". It has: {excerpt(", ".join(headings))}.')
    stem = str(PurePosixPath(document.member).with_suffix("")) if document.member else ""
    for sheet, table in tables:
        if table.cells.height:
            _add_entities(sheet, table, [part for part in (stem, sheet.name) if part], intake)


def _add_entities(sheet: Sheet, table: Table, path: list[str], intake: Intake) -> None:
    columns, key = Columns(sheet, table, intake), _id_column(table.cells, intake.settings.id_column)
    prefix = intake.base + "".join(f"{segment(part)}/" for part in path)
    subjects = _subjects(sheet, table, columns, key, prefix, intake)
    kind = f"<{class_prefix(intake.base)}{segment(path[-1] if path else intake.name)}>"
    intake.add(subjects.to_frame("s").with_columns(p=pl.lit(TYPE), o=pl.lit(kind)))
    rows = subjects.to_frame("s").with_columns(id=table.cells[key] if key else pl.lit(None, pl.String))
    stated = key == intake.settings.id_column
    outline = Outline("/".join(path), kind, table.cells.columns, [key] if key else [], stated, [], {})
    intake.tables.append(SourceTable(outline, table.cells.lazy(), rows.lazy()))
    for heading in table.cells.columns:
        chosen = intake.settings.types.get(heading)
        if chosen == "skip" or (heading == key and not chosen and _says_nothing(table.cells[heading])):
            continue
        objects = columns.terms(heading, chosen or ("string" if heading == key else None))
        predicate = pl.lit(property_term(heading, intake.base))
        intake.add(pl.DataFrame({"s": subjects, "o": objects}).drop_nulls().select("s", p=predicate, o="o"))


def _id_column(cells: pl.DataFrame, chosen: str | None) -> str | None:
    if chosen in cells.columns:
        return chosen
    filled = [column for column in cells if column.count()]
    if named := [column.name for column in filled if _ID.fullmatch(column.name)]:
        return named[0]
    keys = [column for column in filled if not column.has_nulls() and column.n_unique() == len(column)]
    if not keys or keys[0].name != filled[0].name:
        return next((column.name for column in keys if re.fullmatch(r"(?i).*[\W_](uu)?id", column.name)), None)
    # A name or a measure that happens to be unique today would change every IRI on the day that it is not.
    first = keys[0]
    is_code = first.str.contains(r"^\S*[0-9]\S*$").all() and not first.str.contains(r"^-?[0-9]+[.,][0-9]+$").any()
    return first.name if _KEY.fullmatch(first.name) or is_code or is_iri_text(first).all() else None


def _says_nothing(ids: pl.Series) -> bool:
    """Row numbers as values would make the fifth rows of two unrelated tables look alike."""
    return is_iri_text(ids).all() or bool(
        _ROW_NUMBER.fullmatch(ids.name) and ids.str.contains("^(0|[1-9][0-9]*)$").all()
    )


def _subjects(sheet: Sheet, table: Table, columns: Columns, key: str | None, prefix: str, intake: Intake) -> pl.Series:
    subjects = pl.Series([None] * table.cells.height, dtype=pl.String)
    if key is not None:
        ids = table.cells[key]
        subjects = columns.iris(ids.set(~(is_iri_text(ids) | ids.str.contains("^https?://")), None))
        subjects = subjects.fill_null(f"<{prefix}" + segments(ids) + ">")
        if (repeated := subjects.is_not_null() & ~subjects.is_first_distinct()).any():
            intake.warn(
                f'{sheet.label}: rows with the same {key}, such as "{excerpt(ids.filter(repeated)[0])}", describe one '
                "entity. If they should not, set `id_column`."
            )
    if subjects.has_nulls():
        # Named after their content, rows keep their IRIs when others are added or moved.
        rows = table.cells.filter(subjects.is_null()).iter_rows()
        digests = pl.Series(
            [
                hashlib.sha256("\0".join(cell or "" for cell in row).rstrip("\0").encode()).hexdigest()[:20]
                for row in rows
            ]
        )
        subjects.scatter(subjects.is_null().arg_true(), f"<{prefix}row-" + digests + ">")
    return subjects
