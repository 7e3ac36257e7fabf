from typing import Annotated

import typer

from nellie.cli.summary import run_summary
from nellie.cli.terminal import JsonFlag, note, show, show_json, showing_progress, workspace_of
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

    with showing_progress() as progress:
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
