"""Reads the tables of a PostgreSQL database, or the result of a query on it."""

import io
import math
import re
from dataclasses import replace
from typing import Any

import polars as pl
import psycopg
from psycopg import sql

from nellie.errors import SourceError
from nellie.sources.intake import Intake, excerpt
from nellie.sources.remote.credentials import environment_variable
from nellie.sources.tables import DeclaredKey
from nellie.sources.tabular.table import DeclaredType, Table, headings_of, typed_table

_SESSION = """
SET TimeZone = 'UTC'; SET DateStyle = 'ISO'; SET IntervalStyle = 'iso_8601'; SET extra_float_digits = 1
"""
_RELATIONS = """
SELECT c.oid, n.nspname, c.relname, pg_table_is_visible(c.oid), c.relkind IN ('r', 'p') AND NOT c.relispartition,
       has_table_privilege(c.oid, 'SELECT')
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
ORDER BY 2, 3
"""
_KEYS = """
SELECT contype = 'p', confrelid,
  ARRAY(SELECT attname::text FROM unnest(conkey) WITH ORDINALITY k(number, place)
        JOIN pg_attribute ON attrelid = conrelid AND attnum = number ORDER BY place),
  ARRAY(SELECT attname::text FROM unnest(confkey) WITH ORDINALITY k(number, place)
        JOIN pg_attribute ON attrelid = confrelid AND attnum = number ORDER BY place)
FROM pg_constraint WHERE conrelid = %s AND contype IN ('p', 'f') ORDER BY conname
"""
_TYPE = "SELECT typname, typcategory IN ('A', 'C') OR typname = 'record' FROM pg_type WHERE oid = %s"
# How a column of each type is spelled as XSD wants it. The others are taken as text.
_ISO = "to_json({}) #>> '{{}}'"
_SPELLINGS: dict[str, tuple[DeclaredType, str]] = {
    **dict.fromkeys(("int2", "int4", "int8", "numeric", "float4", "float8"), ("number", "{}")),
    **dict.fromkeys(("timestamp", "timestamptz"), ("datetime", _ISO)),
    **dict.fromkeys(("json", "jsonb"), ("json", "{}")),
    "money": ("number", "{}::numeric"),
    "bool": ("boolean", "{}::text"),
    "date": ("date", "{}"),
    "time": ("time", "{}"),
    "bytea": ("binary", "upper(encode({}, 'hex'))"),
    "bpchar": ("text", "{}::text"),
}


def read_postgresql(url: str, intake: Intake) -> list[Table]:
    """All tables come from one moment, in a transaction that cannot write."""
    settings = intake.settings
    variables = {"user": settings.user_env, "password": settings.password_env}
    options: dict[str, Any] = {key: environment_variable(name) for key, name in variables.items() if name}
    options |= {"connect_timeout": math.ceil(settings.timeout), "client_encoding": "utf8"}
    try:
        # SQLAlchemy's URLs name a driver.
        connection = psycopg.connect(re.sub(r"^[\w+]+", "postgresql", url), application_name="NELLIE", **options)
    except psycopg.Error as error:
        remedy = "Check the URL's user, host and database, and that the server runs"
        if "password" in str(error):
            remedy = "Put the password in PGPASSWORD, or name its variable in `password_env`"
        raise SourceError(f"cannot connect to {url}: {_reason(error)}. {remedy}.") from None
    try:
        with connection:
            connection.read_only, connection.isolation_level = True, psycopg.IsolationLevel.REPEATABLE_READ
            connection.execute(_SESSION)
            database = _Database(connection, url, intake)
            if settings.query:
                return [database.result(sql.SQL(re.sub(r";\s*(--.*\s*)*$", "", settings.query)), url, "")]
            return [database.table(name) for name in database.chosen(settings.tables)]
    except psycopg.Error as error:
        remedy = "Correct `query`" if settings.query else "Check `tables` and the user's privileges"
        remedy = "Run again" if isinstance(error, psycopg.OperationalError) else remedy
        raise SourceError(f"{url}: PostgreSQL says: {_reason(error)}. {remedy}.") from None


class _Database:
    def __init__(self, connection: psycopg.Connection[Any], url: str, intake: Intake) -> None:
        self._connection, self._url, self._intake = connection, url, intake
        self._relations: dict[str, tuple[int, str, str]] = {}
        self._ordinary: dict[str, bool] = {}
        for number, schema, table, is_visible, is_ordinary, is_readable in connection.execute(_RELATIONS):
            self._relations[table if is_visible else f"{schema}.{table}"] = number, schema, table
            if is_visible and is_ordinary:
                self._ordinary[table] = is_readable

    def chosen(self, wanted: list[str]) -> list[str]:
        """By default the ordinary tables on the search path that the user may read."""
        names = {f"{schema}.{table}": name for name, (_, schema, table) in self._relations.items()}
        names |= {name: name for name in self._relations}
        readable = [name for name, is_readable in self._ordinary.items() if is_readable]
        unknown = [name for name in wanted if name not in names]
        if unknown or not (wanted or readable):
            lack = f'table "{unknown[0]}"' if unknown else "table on the search path that this user may read"
            known = excerpt(", ".join(self._relations)) or "(none)"
            raise SourceError(f"{self._url} has no {lack}. Set `tables` to some of: {known}.")
        if not wanted and (closed := sorted(self._ordinary.keys() - set(readable))):
            self._intake.warn(f"passed over, as this user may not read them: {excerpt(', '.join(closed))}")
        return sorted({names[name] for name in wanted}) or readable

    def table(self, name: str) -> Table:
        number, schema, relation = self._relations[name]
        key: list[str] = []
        foreign_keys = []
        for is_primary, target, columns, target_columns in self._connection.execute(_KEYS, [number]).fetchall():
            if is_primary:
                key = columns
            else:
                foreign_keys.append(
                    DeclaredKey(headings_of(columns), self._origin(target), headings_of(target_columns))
                )
        query = sql.SQL("SELECT * FROM {}").format(sql.Identifier(schema, relation))
        if key:
            query += sql.SQL(" ORDER BY ") + sql.SQL(", ").join(map(sql.Identifier, key))
        table = self.result(query, f"{self._url}, table {name}", name)
        return replace(table, origin=self._origin(number), primary_key=headings_of(key), foreign_keys=foreign_keys)

    def result(self, query: sql.Composable, label: str, name: str) -> Table:
        """COPY hands the rows to Polars as CSV, with no Python object for each cell."""
        self._intake.progress(f"reading {self._intake.name} {name}")
        described = self._connection.execute(sql.SQL("SELECT * FROM ({}\n) AS q LIMIT 0").format(query)).description
        if not described:
            return typed_table(label, name, [], [])
        aliases = [f"c{position}" for position in range(len(described))]
        kinds, spellings = zip(*(self._spelling(column.type_code) for column in described), strict=True)
        # The leading 0 keeps a row of nulls from being an empty line.
        statement = sql.SQL("COPY (SELECT 0, {} FROM ({}\n) AS q({})) TO STDOUT (FORMAT csv)").format(
            sql.SQL(", ".join(map(str.format, spellings, aliases))), query, sql.SQL(", ".join(aliases))
        )
        content = io.BytesIO()
        with self._connection.cursor().copy(statement) as copy:
            content.writelines(copy)
        schema = dict.fromkeys(["lead", *aliases], pl.String)
        frame = pl.read_csv(content.getvalue(), has_header=False, schema=schema, raise_if_empty=False)
        columns = [(frame[alias], kind) for alias, kind in zip(aliases, kinds, strict=True)]
        return typed_table(label, name, [column.name for column in described], columns)

    def _spelling(self, type_number: int) -> tuple[DeclaredType, str]:
        ((name, is_nested),) = self._connection.execute(_TYPE, [type_number])
        return ("json", "to_json({})") if is_nested else _SPELLINGS.get(name, ("text", "{}"))

    def _origin(self, number: int) -> str:
        """Names a table alike for every source that reads this database, under whatever user."""
        info = self._connection.info
        names = [f"{schema}.{table}" for own, schema, table in self._relations.values() if own == number]
        return " ".join([f"{info.host}:{info.port}/{info.dbname}", *names])


def _reason(error: psycopg.Error) -> str:
    text = error.diag.message_primary or str(error).partition("\n")[0].rpartition("failed: ")[2]
    return excerpt(" ".join(text.split())).rstrip(".")
