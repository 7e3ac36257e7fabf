from typing import Annotated

import typer

from nellie.cli.terminal import workspace_of


def command(
    context: typer.Context,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Listen here; 0.0.0.0 is everywhere.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="NUMBER", help="Listen on this port.")] = 7878,
) -> None:
    """Serve the SPARQL endpoint and the pages, and run the scheduled updates."""
    from nellie.web.serving import serve

    serve(workspace_of(context), host, port)
