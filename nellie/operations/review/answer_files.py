"""Reads the columns `left`, `right` and `same` from a file, a data frame or a list of rows."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from nellie.errors import NellieError
from nellie.rdf.iris import bare
from nellie.sources.intake import excerpt
from nellie.sources.one_off import read_rows
from nellie.system.frames import as_polars

_COLUMNS = ("left", "right", "same")
# A spreadsheet turns a typed "true" into its own word for that, and pandas a 1 beside empty cells into 1.0.
_YES = re.compile(r"y|yes|true|same|1([.,]0+)?|wahr|vrai|verdadero|verdadeiro|vero|waar")
_NO = re.compile(r"n|no|false|different|0([.,]0+)?|falsch|faux|falso|onwaar")
_SKIPPED = re.compile(r"|\?+|skip|unsure|nan")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class AnswerRow:
    """The three cells of a row as text, and its `place` for messages."""

    place: str
    left: str
    right: str
    same: str

    @property
    def is_skipped(self) -> bool:
        return bool(_SKIPPED.fullmatch(self.same.casefold()))

    def says_same(self) -> bool:
        word = self.same.casefold().rstrip(".")
        if not (_YES.fullmatch(word) or _NO.fullmatch(word)):
            raise NellieError(f'`same` is "{excerpt(self.same)}". Write yes or no, or leave it empty.')
        return bool(_YES.fullmatch(word))

    def ends(self) -> tuple[str, str]:
        return bare(self.left), bare(self.right)


def read_answers(path: Path) -> list[AnswerRow]:
    """The rows below the header, in every sheet that has one. The columns may be in any order, and among others."""
    found, has_header = [], False
    for label, rows in read_rows(path).items():
        columns: list[int] = []
        for number, cells in rows:
            names = [_text(cell).casefold() for cell in cells]
            if set(_COLUMNS) <= set(names):
                if twice := next((name for name in _COLUMNS if names.count(name) > 1), None):
                    raise NellieError(f"{label}, row {number} has two columns `{twice}`. Delete or rename one.")
                columns, has_header = [names.index(name) for name in _COLUMNS], True
            elif columns:
                texts = [_text(cells[at]) if at < len(cells) else "" for at in columns]
                row = AnswerRow(f"{label}, row {number}", *texts)
                # A row with neither a pair nor an answer is a note or a total.
                found += [row] * bool(row.same or (row.left and row.right))
    if not has_header:
        raise NellieError(
            f"{path} has no header with the columns `left`, `right` and `same`. "
            "`nellie review --export` writes such a file."
        )
    return found


def given_answers(answers: object) -> list[AnswerRow]:
    """The rows of a pandas or Polars frame, or of a list of dicts or of triples."""
    frame = as_polars(answers)
    rows = answers if frame is None else frame.iter_rows(named=True)
    if not isinstance(rows, Iterable) or isinstance(rows, bytes | Mapping):
        raise NellieError("Give the answers as a path, a data frame, or a list of (left, right, same).")
    found = []
    for number, row in enumerate(rows, 1):
        cells = [row[name] for name in _COLUMNS if name in row] if isinstance(row, Mapping) else row
        if not isinstance(cells, list | tuple) or len(cells) != len(_COLUMNS):
            raise NellieError(f"Answer {number} does not have just one `left`, `right` and `same`. Give all three.")
        found.append(AnswerRow(f"Answer {number}", *("" if cell is None else _text(str(cell)) for cell in cells)))
    return found


def _text(cell: str) -> str:
    return _INVISIBLE.sub("", cell).strip()
