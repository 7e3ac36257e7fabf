from pathlib import Path
from typing import Annotated

import typer

from nellie.cli.terminal import JsonFlag, columns, counted, note, show, show_json, workspace_of

_ERRORS_SHOWN = 10


def command(
    context: typer.Context,
    gold: Annotated[Path, typer.Argument(metavar="GOLD", help="The right links: RDF, CSV, TSV or an alignment.")],
    as_json: JsonFlag = False,
) -> None:
    """Measure the links against known ones, and show the errors."""
    from nellie.operations.read.evaluate import evaluate

    result = evaluate(workspace_of(context), gold)
    for warning in result.warnings:
        note(warning)
    if as_json:
        show_json(result)
        return
    show(
        f"precision {result.precision:.3f}, recall {result.recall:.3f}, F1 {result.f1:.3f}",
        f"{result.right:,} right, {len(result.wrong):,} wrong, {len(result.missed):,} missed",
    )
    if result.unjudged:
        show(f"Not counted: {counted(result.unjudged, 'linked pair')} of entities that {gold.name} does not name.")
    for title, pairs in (("Wrong", result.wrong), ("Missed", result.missed)):
        if pairs:
            show("", f"{title}:", *columns(pairs[:_ERRORS_SHOWN]))
        if len(pairs) > _ERRORS_SHOWN:
            show(f"  and {len(pairs) - _ERRORS_SHOWN:,} more; --json lists them all")
    if result.wrong or result.missed:
        show("", "`nellie explain A B` gives the evidence; `nellie accept` and `nellie reject` correct it.")
