"""Loads the SOURCE or TARGET of a LIMES configuration."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import polars as pl
from pydantic import ValidationError

from nellie.errors import ConfigError, QueryError
from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.names import Names
from nellie.operations.limes.configuration import Side
from nellie.operations.limes.queries import SELECTED, entities_query, spelled_path, values_query
from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import TYPE
from nellie.sources.one_off import read_cells, read_triples
from nellie.sources.settings import SourceSettings, is_url
from nellie.store.sparql.selection import first_column
from nellie.system.progress import Progress

# Row ids such as 552 get a namespace for each side while linking, since both tables may have a row 552.
ROW_NAMESPACE = "<urn:nellie:row:"
# Holds the properties that no entity has, so that their names are known.
_NOBODY = "_:nobody"
_CLASS = re.compile(r"\s(?:rdf:type|a)\s+([^\s?$\[]\S*[^\s.;,}])")


def locate(name: str, folder: Path) -> Path:
    """Beside the configuration or, failing that, from the current folder as in LIMES."""
    path = Path(name.removeprefix("file://")).expanduser()
    return path if path.exists() and not (folder / path).exists() else folder / path


def load_side(
    side: Side, used: Sequence[str], prefixes: dict[str, str], folder: Path, progress: Progress
) -> tuple[Entities, list[str]]:
    """Load the entities of a SOURCE or TARGET. `used` are the names in the METRIC. Also gives warnings."""
    given = {name.casefold() for declaration in side.declarations for name in declaration.names}
    fields = [(field.name, each.function) for each in side.declarations for field in each.fields]
    declared = [name for name, function in fields if not (function and name.casefold() in given)]
    undeclared = [name for name in dict.fromkeys(used) if name.casefold() not in given]
    if side.kind == "csv":
        triples, ids, warnings = _table(side, locate(side.location, folder))
    else:
        triples, ids, warnings = _graph(side, [*declared, *undeclared], prefixes, folder, progress)
        # At an endpoint, a property that none of the entities has cannot be told from a wrong name.
        optional = [*declared, *undeclared] if side.kind == "sparql" else set(declared) - set(side.required)
        triples = pl.concat([triples, _placeholders(optional, prefixes)])
    entities = Entities(side.name, triples, ids, side.declarations, prefixes)
    for name in side.required:
        holders = entities.ids.gather(entities.objects(name)["entity"])
        entities = entities if side.kind == "csv" else entities.only(holders)
    warnings += [
        f"{side.name} declares no PROPERTY {name}, so the METRIC takes it from the data" for name in undeclared
    ]
    if not len(entities):
        warnings.append(f"{side.name} has no entity that meets every RESTRICTION and has every PROPERTY")
    return entities, warnings


def _placeholders(names: Iterable[str], prefixes: dict[str, str]) -> pl.DataFrame:
    rows = []
    for name in names:
        with suppress(ConfigError):
            rows += [(_NOBODY, predicate, _NOBODY) for predicate in spelled_path(name, prefixes)]
    return pl.DataFrame(rows, TRIPLES, orient="row")


def _graph(
    side: Side, names: list[str], prefixes: dict[str, str], folder: Path, progress: Progress
) -> tuple[pl.DataFrame, pl.Series, list[str]]:
    settings: dict[str, object] = {
        "location": side.location if is_url(side.location) else str(locate(side.location, folder))
    }
    if side.kind == "sparql":
        settings |= {"query": values_query(side, names, prefixes), "graphs": [side.graph] if side.graph else []}
        settings |= {"page_size": max(side.page_size, 2)} if side.page_size > 0 else {}
    try:
        triples, warnings = read_triples("limes", SourceSettings.model_validate(settings), progress)
    except ValidationError as error:
        raise ConfigError(f"the ENDPOINT of {side.name}: {error.errors()[0]['msg']}") from None
    if side.kind == "sparql":
        ids = triples.filter(p=SELECTED)["s"]
    else:
        ids = _restricted(side, triples, prefixes) if side.restrictions else triples["s"]
        if ids.is_empty():
            classes = Names(triples.filter(p=TYPE)["o"].unique(), prefixes, f"class of {side.name}")
            for name in _CLASS.findall(" ".join(side.restrictions)):
                classes.term(name)
    return triples.filter(pl.col("p") != SELECTED), ids.filter(ids.str.starts_with("<")), warnings


def _restricted(side: Side, triples: pl.DataFrame, prefixes: dict[str, str]) -> pl.Series:
    try:
        return first_column(triples, entities_query(side, prefixes))
    except SyntaxError as error:
        detail = " ".join(str(error).split())[:150]
        raise ConfigError(f"the RESTRICTION of {side.name} is not SPARQL, or lacks a PREFIX ({detail})") from None
    except QueryError:
        raise ConfigError(f"SERVICE in the RESTRICTION of {side.name} is not supported for a file") from None


def _table(side: Side, path: Path) -> tuple[pl.DataFrame, pl.Series, list[str]]:
    """As in LIMES, the first column holds the ids."""
    cells, warnings = read_cells(path)
    if not cells.width:
        raise ConfigError(f"{path} is empty")
    if nameless := cells.to_series().null_count():
        warnings.append(f"{path}: rows with no id in the first column are left out ({nameless:,})")
    cells = cells.filter(pl.nth(0).is_not_null())
    ids = pl.Series([_row_iri(text, side.variable) for text in cells.to_series()], dtype=pl.String)
    columns = []
    for column in cells:
        predicate = column.name if is_url(column.name) else "urn:nellie:column:" + quote(column.name, safe="")
        rows = pl.DataFrame(
            {"s": pl.concat([ids, pl.Series([_NOBODY])]), "o": pl.concat([column, pl.Series([""])])}
        ).drop_nulls()
        columns.append(rows.select("s", p=pl.lit(f"<{predicate}>"), o=terms.literal(pl.col("o"))))
    return pl.concat(columns), ids, warnings


def _row_iri(text: str, variable: str) -> str:
    iri = re.sub(r'[\x00-\x20<>"{}|^`\\]', lambda found: quote(found[0]), text.removeprefix("<").removesuffix(">"))
    return f"<{iri}>" if re.match(r"(?i)https?://|urn:", iri) else f"{ROW_NAMESPACE}{variable}/{iri}>"
