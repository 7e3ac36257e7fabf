from typing import Annotated

import typer

from nellie.cli.explanation import explanation_lines
from nellie.cli.terminal import JsonFlag, show, show_json
from nellie.project import Project


def command(
    context: typer.Context,
    iri: Annotated[str, typer.Argument(metavar="IRI", help="Any IRI of the entity.")],
    other: Annotated[str | None, typer.Argument(metavar="[IRI]", help="Another, to compare it with.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show an entity's links and sources, or why two are one or not."""
    explanation = Project.open(context.obj).explain(iri, other)
    if as_json:
        show_json(explanation)
    else:
        show(*explanation_lines(explanation))
