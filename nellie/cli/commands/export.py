import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from nellie.cli.terminal import workspace_of


def command(
    context: typer.Context,
    what: Annotated[
        str,
        typer.Argument(
            metavar="WHAT", help="fused, links, schema, removed, provenance, predictions, source:NAME or all."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Ends in .nt, .ttl, .nq, .trig, .rdf or .jsonld, or also .gz."
        ),
    ] = None,
    exchange: Annotated[
        Literal["alignment", "sssom"] | None, typer.Option("--format", help="Write the schema for other matchers.")
    ] = None,
) -> None:
    """Write a part of the result as RDF; all is a full backup."""
    from nellie.operations.read.export import export_file, export_mappings, export_stream

    if output is not None:
        export_file(workspace_of(context), what, output, exchange)
    elif exchange is not None:
        export_mappings(workspace_of(context), what, sys.stdout.buffer, exchange)
    else:
        export_stream(workspace_of(context), what, sys.stdout.buffer)
