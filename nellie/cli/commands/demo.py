import shlex
from pathlib import Path
from typing import Annotated

import typer

from nellie.cli.explanation import explanation_lines
from nellie.cli.progress_display import showing_progress
from nellie.cli.summary import run_summary
from nellie.cli.terminal import columns, show
from nellie.project import Project

_NAMESAKE = "http://atlas.example/town/cambridge-gb"


def command(
    context: typer.Context,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where; by default, nellie-demo.")] = None,
) -> None:
    """Build the bundled example and show what came of it."""
    from nellie.operations.setup.demo import create_demo

    folder = folder or context.obj / "nellie-demo"
    project = Project.open(create_demo(folder).folder)
    show("Three sources describe the same towns in Turtle, JSON-LD and RDF/XML. Some towns share a name.", "")
    with showing_progress() as progress:
        report = project.run(progress=progress)
    show(*run_summary(report))
    show("", "One of the two Cambridges, with the wrong link that a source asserted, and the conflicts:", "")
    show(*explanation_lines(project.explain(_NAMESAKE)))
    rows = project.query((folder / "question.rq").read_text(encoding="utf-8"))
    show("", "No single source can say in which country and on which river each university is. Together:", "")
    show(*columns([*(list(map(str.upper, row)) for row in rows[:1]), *(list(map(str, row.values())) for row in rows)]))
    show("", f"To serve it over SPARQL: nellie -C {shlex.quote(str(folder))} serve")
