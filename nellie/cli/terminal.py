"""Results go to standard output; progress and warnings to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Annotated, Any

import typer

from nellie.workspace.paths import Workspace

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the report as JSON.")]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def workspace_of(context: typer.Context) -> Workspace:
    return Workspace.open(context.obj)


def harmless(text: str) -> str:
    """Text from data, with the characters that would steer a terminal spelled out."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def show(*lines: str) -> None:
    print(harmless("\n".join(lines)))


def note(text: str) -> None:
    print(harmless(text), file=sys.stderr)


def show_json(report: Any) -> None:
    fields = [asdict(item) for item in report] if isinstance(report, list) else asdict(report)
    print(json.dumps(fields, indent=2))


def columns(rows: Iterable[Sequence[str]], indent: str = "  ") -> list[str]:
    """Rows as lines with their cells aligned."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table]


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
