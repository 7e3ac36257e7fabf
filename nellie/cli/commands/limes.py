from pathlib import Path
from typing import Annotated

import typer

from nellie.cli.progress_display import showing_progress
from nellie.cli.terminal import columns, counted, note, show


def command(configuration: Annotated[Path, typer.Argument(metavar="CONFIG.xml")]) -> None:
    """Run a LIMES configuration and write its acceptance and review files. Needs no project."""
    from nellie.operations.limes.run import run_limes

    with showing_progress() as progress:
        report = run_limes(configuration, progress)
    for warning in report.warnings:
        note(f"Warning: {warning}")
    show("Read", *columns((name, counted(count, "entity", "entities")) for name, count in report.entities))
    if report.learned:
        show("Learned", f"  {report.learned}")
    show("Wrote", *columns((file, counted(count, "link")) for file, count in report.files.items()))
