from pathlib import Path
from typing import Annotated

import typer

from nellie.cli.terminal import show


def command(
    context: typer.Context,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where; by default, here.")] = None,
    store: Annotated[Path | None, typer.Option(metavar="PATH", help="Work in place on this Oxigraph store.")] = None,
    backup: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Restore what `nellie export all` wrote.")
    ] = None,
) -> None:
    """Make a project folder."""
    if backup is None:
        from nellie.operations.setup.create import create_project

        workspace = create_project(folder or context.obj, store)
        show(f"Made the project {workspace.folder}. Name its sources with `nellie add NAME LOCATION`.")
    elif store is None:
        from nellie.operations.setup.restore import restore_project

        show(f"Restored the project {restore_project(folder or context.obj, backup).folder} from {backup}.")
    else:
        raise typer.BadParameter("a restored project gets a store of its own; give --store or --from, not both")
