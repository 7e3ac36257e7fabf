"""Alignments in from other tools, and ours out."""

import codecs
import gzip
import zlib
from pathlib import Path
from typing import IO

import polars as pl

from nellie.align.formats.oaei import read_alignment, write_alignment
from nellie.align.formats.sssom import read_sssom, write_sssom
from nellie.align.stated import Cell
from nellie.errors import ConfigError

_WRITERS = {"alignment": write_alignment, "sssom": write_sssom}


def write(mappings: pl.DataFrame, format_name: str, file: IO[bytes]) -> None:
    """Writes the equivalences among MAPPINGS as "alignment" or "sssom"."""
    ordered = mappings.filter("equivalent").sort(
        "left", "right", -pl.col("confidence"), "method", "left_source", "right_source"
    )
    _WRITERS[format_name](ordered.unique(["left", "right"], keep="first", maintain_order=True), file)


def read(path: Path) -> list[Cell]:
    """The mappings in a file in the Alignment format or SSSOM/TSV, which its content tells apart."""
    try:
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
        text = _decoded(content)
        rows = read_alignment(content) if text.lstrip().startswith("<") else read_sssom(text)
        return [
            Cell(f"<{a}>", f"<{b}>", relation, _confidence(number, place)) for place, a, b, relation, number in rows
        ]
    except (OSError, EOFError, zlib.error, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ConfigError(
            f"The alignment {path} cannot be read: {cause}. Correct it, or take it out of align.imports."
        ) from None


def _decoded(content: bytes) -> str:
    try:
        return content.decode(
            "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        )
    except UnicodeDecodeError:
        return content.decode("cp1252")


def _confidence(text: str, place: str) -> float:
    try:
        number = float(text.replace(",", ".") or 1)
    except ValueError:
        number = -1
    if not 0 <= number <= 2:
        raise ValueError(f"{place} has the confidence {text!r}, which is not a number from 0 to 1")
    # Some matchers add bonuses without a cap.
    return min(number, 1.0)
