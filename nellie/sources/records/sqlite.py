"""Reads the tables of a SQLite file, or the result of a query on it."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from nellie.errors import SourceError
from nellie.sources.files.archives import Document
from nellie.sources.intake import Intake, excerpt
from nellie.sources.tables import DeclaredKey
from nellie.sources.tabular.table import Table, headings_of, typed_table
from nellie.sources.tabular.values import value_column


def read_sqlite(document: Document, intake: Intake) -> list[Table]:
    """All tables come from one moment, even while another program writes."""
    path = document.path
    if path is None:
        with (path := intake.scratch / "unpacked.sqlite").open("wb") as file:
            file.writelines(document.blocks())
    try:
        with closing(_connect(path, intake)) as connection:
            database = _Database(connection, document.label)
            if query := intake.settings.query:
                return [database.result(query, document.label, "")]
            return [database.table(name) for name in database.chosen(intake.settings.tables, bool(document.member))]
    except sqlite3.Error as error:
        remedy = "Correct `query`" if intake.settings.query else "Check the file"
        remedy = "Set `encoding`" if "decode" in str(error) else remedy
        raise SourceError(f"{document.label}: SQLite says: {excerpt(str(error))}. {remedy}.") from error


def _connect(path: Path, intake: Intake) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=intake.settings.timeout)
    if encoding := intake.settings.encoding:
        connection.text_factory = lambda text: text.decode(encoding, "replace")
    connection.execute("PRAGMA query_only = ON")
    connection.execute("BEGIN")
    return connection


class _Database:
    def __init__(self, connection: sqlite3.Connection, label: str) -> None:
        self._ask, self._label = connection.execute, label
        listing = "SELECT name, type, sql LIKE 'CREATE VIRTUAL%' FROM sqlite_master WHERE type IN ('table', 'view')"
        self._relations = sorted(row for row in self._ask(listing) if not row[0].startswith("sqlite_"))
        self._spellings = {name.lower(): name for name, _, _ in self._relations}

    def chosen(self, wanted: list[str], among_others: bool) -> list[str]:
        """By default the ordinary tables: no views, and no full-text indexes with their own tables."""
        unknown = [name for name in wanted if name.lower() not in self._spellings]
        if unknown and not among_others:
            known = excerpt(", ".join(self._spellings.values()))
            raise SourceError(f'{self._label} has no table "{unknown[0]}". Set `tables` to some of: {known}.')
        if wanted:
            return sorted({self._spellings[name.lower()] for name in wanted if name not in unknown})
        inner = tuple(f"{name}_" for name, _, is_virtual in self._relations if is_virtual)
        tables = [name for name, kind, is_virtual in self._relations if kind == "table" and not is_virtual]
        return [name for name in tables if not name.startswith(inner)]

    def table(self, name: str) -> Table:
        key = self._primary_key(name)
        order = f" ORDER BY {', '.join(map(_quoted, key))}" if key else ""
        table = self.result(f"SELECT * FROM {_quoted(name)}{order}", f"{self._label}, table {name}", name)
        for (column,) in self._ask("SELECT name FROM pragma_table_info(?) WHERE type LIKE 'bool%'", [name]):
            (heading,) = headings_of([column])
            truths = table.cells[heading].cast(str).replace({"0": "false", "1": "true"})
            table = replace(
                table, cells=table.cells.with_columns(truths), declared=table.declared | {heading: "boolean"}
            )
        keys = self._foreign_keys(name)
        return replace(table, origin=self._origin(name), primary_key=headings_of(key), foreign_keys=keys)

    def result(self, query: str, label: str, name: str) -> Table:
        cursor = self._ask(query)
        if cursor.description is None:
            raise SourceError(f"{label}: `query` gives no table. Write a SELECT statement.")
        header, rows = [column[0] for column in cursor.description], cursor.fetchall()
        return typed_table(label, name, header, [value_column([row[at] for row in rows]) for at in range(len(header))])

    def _primary_key(self, table: str) -> list[str]:
        return [name for (name,) in self._ask("SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk", [table])]

    def _foreign_keys(self, table: str) -> list[DeclaredKey]:
        listing = 'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY id, seq'
        parts: dict[tuple[int, str], list[tuple[str, str | None]]] = {}
        for number, target, column, target_column in self._ask(listing, [table]):
            parts.setdefault((number, self._spellings.get(target.lower(), target)), []).append((column, target_column))
        keys = []
        for (_, target), pairs in parts.items():
            columns = self._spelled(table, [column for column, _ in pairs])
            theirs = self._spelled(target, [column for _, column in pairs if column] or self._primary_key(target))
            if len(columns) == len(theirs):
                keys.append(DeclaredKey(columns, self._origin(target), theirs))
        return keys

    def _spelled(self, table: str, columns: list[str]) -> list[str]:
        """The headings of these columns, which a declaration may spell in another case."""
        own = {name.lower(): name for (name,) in self._ask("SELECT name FROM pragma_table_info(?)", [table])}
        return headings_of([own.get(column.lower(), column) for column in columns])

    def _origin(self, table: str) -> str:
        return f"{self._label} {table}"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
