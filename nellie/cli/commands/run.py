from typing import Annotated

import typer

from nellie.cli.last_words import last_words
from nellie.cli.progress_display import showing_progress
from nellie.cli.summary import run_summary
from nellie.cli.terminal import JsonFlag, note, show, show_json, workspace_of
from nellie.errors import MEMORY_REMEDY
from nellie.steps.options import RunOptions


def command(
    context: typer.Context,
    full: Annotated[bool, typer.Option("--full", help="Read every source and learn every model afresh.")] = False,
    confirm: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Take this source although it was held back.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Link and refine on this Dask cluster.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Bring everything up to date, then publish."""
    from nellie.operations.run.start import run_project

    killed = (
        f"Error: The run was killed or aborted. Unless you did that, it probably ran out of memory. {MEMORY_REMEDY}"
    )
    with last_words(killed), showing_progress() as progress:
        report = run_project(
            workspace_of(context), RunOptions(full, frozenset(confirm or ()), scheduler=scheduler), progress
        )
    for warning in dict.fromkeys([*report.warnings, *report.lapsed_decisions]):
        note(f"Warning: {warning}")
    if as_json:
        show_json(report)
    else:
        show(*run_summary(report))
    for error in report.errors:
        note(f"Error: {error}")
    raise typer.Exit(1 if report.errors else 0)
