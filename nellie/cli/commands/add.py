from typing import Annotated

import typer

from nellie.cli.terminal import show
from nellie.project import Project


def command(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Letters, digits, '_', '-' and '.'.")],
    location: Annotated[
        str | None, typer.Argument(metavar="[LOCATION]", help="A file, folder, URL, database or SPARQL endpoint.")
    ] = None,
    graph: Annotated[
        str | None, typer.Option(metavar="IRI", help="A graph that is in the store already, or 'default'.")
    ] = None,
    deduplicate: Annotated[bool, typer.Option("--deduplicate", help="Also link its entities to each other.")] = False,
) -> None:
    """Name a source in nellie.toml; `run` loads it."""
    if (location is None) == (graph is None):
        raise typer.BadParameter("give either a LOCATION or --graph IRI")
    settings = {"graph": graph, "deduplicate": deduplicate}
    Project.open(context.obj).add(name, location, **{key: value for key, value in settings.items() if value})
    show(f"Added the source {name}. `nellie run` loads it.")
