"""Reads the sheets of an xlsx file as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from decimal import Decimal
from typing import Any

from nellie.errors import SourceError
from nellie.sources.files.archives import Document
from nellie.sources.intake import BadShare, Intake
from nellie.sources.tabular.layout import Row, Sheet

_FORMULA_WITHOUT_VALUE = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
# How Excel writes the characters that XML cannot hold, and an underscore that would look like one of them.
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_")


def read_workbook(document: Document, intake: Intake) -> list[Sheet]:
    """The sheet that the settings name, or else every visible sheet with content."""
    content = io.BytesIO(b"".join(document.blocks()))
    try:
        # openpyxl warns of styles and extensions that it drops, and lets any error of a damaged file through.
        with warnings.catch_warnings(action="ignore"):
            by_title = _rows_by_title(content, intake.settings.sheet, document.label)
    except SourceError:
        raise
    except Exception as error:
        raise SourceError(f"{document.label} is not a readable xlsx workbook ({error}). Save it again.") from error
    with zipfile.ZipFile(content) as archive:
        parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
        if unsolved := next(filter(None, map(_FORMULA_WITHOUT_VALUE.search, parts)), None):
            intake.warn(
                f"{document.label} has formulas with no saved result, such as {unsolved[1].decode()}, which count "
                "as empty. Open and save it in a spreadsheet program."
            )
    sheets = []
    for title, rows in by_title.items():
        label = f"{document.label}, sheet {title}"
        name = title if len(by_title) > 1 else ""
        sheets.append(Sheet(name, label, rows, BadShare(label, "row", intake), point_is_decimal=True))
    return sheets


def _rows_by_title(content: io.BytesIO, wanted: str | None, label: str) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    book = load_workbook(content, read_only=True, data_only=True, keep_links=False)
    if wanted is not None and wanted not in book.sheetnames:
        raise SourceError(f'{label} has no sheet "{wanted}". Set `sheet` to one of: {", ".join(book.sheetnames)}.')
    by_title = {}
    for sheet in book.worksheets:
        if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
            # Many programs record a wrong size, which would cut the sheet short.
            sheet.reset_dimensions()
            rows = [(number, list(map(_text, row))) for number, row in enumerate(sheet.iter_rows(), 1)]
            if any(any(cells) for _, cells in rows):
                by_title[sheet.title] = rows
    return by_title


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, str):
        return re.sub(r"\r\n?", "\n", _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # Excel shows 15 digits; what lies beyond is the noise of binary fractions.
    digits = format(Decimal(f"{value:.15g}" if isinstance(value, float) else value), "f")
    return digits.zfill(len(cell.number_format)) if re.fullmatch("0+", cell.number_format) else digits
