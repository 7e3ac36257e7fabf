"""Reads JSON records and JSON Lines as tables."""

import json
from collections.abc import Sequence
from itertools import chain
from typing import Any

from nellie.errors import SourceError
from nellie.sources.files.archives import Document
from nellie.sources.files.json_values import json_values
from nellie.sources.intake import Intake, excerpt
from nellie.sources.tabular.table import Table, typed_table
from nellie.sources.tabular.values import value_column

_Record = dict[str, Any]
# Beyond this many distinct keys, they are data and not the names of columns.
_MOST_COLUMNS = 2000


def read_records(document: Document, intake: Intake) -> list[Table] | None:
    """The tables in a JSON document. None if it turns out to be JSON-LD."""
    values = json_values(document, intake)
    if len(values) == 1 and isinstance(values[0], dict) and "@context" in values[0]:
        return None
    if len(values) == 1 and isinstance(values[0], dict) and document.suffix not in (".jsonl", ".ndjson"):
        lists = _unwrapped(values[0], document.label, intake)
    else:
        lists = {"": list(chain.from_iterable(value if isinstance(value, list) else [value] for value in values))}
    return [_table(records, document.label, name if len(lists) > 1 else "") for name, records in lists.items()]


def _unwrapped(whole: _Record, label: str, intake: Intake) -> dict[str, list[Any]]:
    """The records in an object: as an API wraps them, or as pandas writes them."""
    if _is_list_of(str, whole.get("columns")) and _is_list_of(list, whole.get("data")):
        return {"": [dict(zip(whole["columns"], row, strict=False)) for row in whole["data"]]}
    inner = list(whole.values())
    if _is_list_of(dict, inner) and not any(_is_list_of(dict, item) for part in inner for item in part.values()):
        if all(part.keys() == inner[0].keys() for part in inner) and all(map(str.isdecimal, inner[0])):
            return {"": [{name: column[row] for name, column in whole.items()} for row in inner[0]]}
        if len(inner) > 1:
            key = "index" if list(whole) == list(map(str, range(len(whole)))) else "key"
            return {"": [{key: name, **record} for name, record in whole.items()]}
    lists = _record_lists(whole)
    if not lists:
        raise SourceError(
            f"{label} is JSON, but neither JSON-LD nor a list of records. It may be an error message: it has the keys "
            f"{excerpt(', '.join(whole))}."
        )
    if others := [key for key, value in whole.items() if not _record_lists({key: value})]:
        intake.warn(f"{label}: what lies beside the records was left out: {excerpt(', '.join(others))}")
    return lists


def _record_lists(whole: _Record) -> dict[str, list[Any]]:
    """The lists of records that lie least deep."""
    lists = {key: value for key, value in whole.items() if _is_list_of(dict, value)}
    parts = {key: value for key, value in whole.items() if isinstance(value, dict)}
    return lists or {f"{key}.{name}": rows for key in parts for name, rows in _record_lists(parts[key]).items()}


def _is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)


def _table(records: Sequence[Any], label: str, name: str) -> Table:
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise SourceError(
                f"{label}: record {number} is {excerpt(json.dumps(record, default=str))}, not an object. Write each "
                'record as {"name": ...}.'
            )
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if len(keys) > _MOST_COLUMNS:
        raise SourceError(
            f"{label}: its records have {len(keys):,} different keys, more than the limit of {_MOST_COLUMNS:,}. "
            "Give all records the same keys."
        )
    columns = [value_column([record.get(key) for record in records]) for key in keys]
    header = [key.encode(errors="replace").decode() for key in keys]
    return typed_table(f"{label}, {name}" if name else label, name, header, columns)
