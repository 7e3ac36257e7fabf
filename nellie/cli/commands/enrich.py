from pathlib import Path
from typing import Annotated

import typer

from nellie.cli.progress_display import showing_progress
from nellie.cli.terminal import counted, note, show, workspace_of
from nellie.errors import NellieError

command = typer.Typer(help="Learn an enrichment pipeline from examples; `run` applies it.", no_args_is_help=True)

_DIFFERENCES_SHOWN = 5


@command.command()
def learn(
    context: typer.Context,
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="RDF: one or two entities of the fused graph.")],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="RDF: the same entities as they should be.")],
) -> None:
    """Print the steps that turn BEFORE into AFTER, ready to append to nellie.toml."""
    from nellie.operations.learn_enrichment import learn_enrichment

    with showing_progress() as progress:
        learned = learn_enrichment(workspace_of(context), before, after, progress, note)
    for heading, triples in (("Not made", learned.missing), ("Not wanted", learned.surplus)):
        for triple in triples[:_DIFFERENCES_SHOWN]:
            note(f"{heading}: {triple}")
        if len(triples) > _DIFFERENCES_SHOWN:
            note(f"{heading}: {len(triples) - _DIFFERENCES_SHOWN:,} more")
    if learned.steps:
        heading = f"# {counted(len(learned.steps), 'step')}, with F {learned.f_measure:.3f} on the examples"
        show("", heading, learned.as_toml().rstrip())
    elif learned.f_measure == 1:
        note(f"{before} and {after} say the same, so no step is needed.")
    else:
        raise NellieError(f"No step brings {before} nearer to {after}. Check that they describe the same entities.")
