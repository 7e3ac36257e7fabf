from typing import Annotated

import typer

from nellie.cli.terminal import show
from nellie.project import Project


def command(context: typer.Context, name: Annotated[str, typer.Argument(metavar="NAME")]) -> None:
    """Take a source out of nellie.toml."""
    Project.open(context.obj).remove(name)
    show(f"Removed the source {name}. `nellie run` takes out all that came from it.")
