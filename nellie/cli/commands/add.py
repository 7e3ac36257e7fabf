from typing import Annotated

import typer

from nellie.cli.terminal import show
from nellie.project import Project


def command(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Letters, digits, '_', '-' and '.'.")],
    location: Annotated[
        str | None, typer.Argument(metavar="[LOCATION]", help="A file, folder, URL or SPARQL endpoint.")
    ] = None,
    graph: Annotated[
        str | None, typer.Option(metavar="IRI", help="A graph that is in the store already, or 'default'.")
    ] = None,
) -> None:
    """Name a source in nellie.toml; `run` loads it."""
    if (location is None) == (graph is None):
        raise typer.BadParameter("give either a LOCATION or --graph IRI")
    Project.open(context.obj).add(name, location, **({} if graph is None else {"graph": graph}))
    show(f"Added the source {name}. `nellie run` loads it.")
