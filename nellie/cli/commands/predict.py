from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nellie.cli.progress_display import showing_progress
from nellie.cli.terminal import JsonFlag, columns, counted, note, show, show_json, workspace_of
from nellie.system.extras import require_extra
from nellie.workspace.paths import Workspace

if TYPE_CHECKING:
    from nellie.predict.comparison import Comparison
    from nellie.predict.ranking import Metrics


class Model(StrEnum):
    COMPLEX = "complex"
    DISTMULT = "distmult"
    TUCKER = "tucker"


ModelOption = Annotated[Model | None, typer.Option("--model", help="By default predict.model in nellie.toml.")]

command = typer.Typer(help="Learn embeddings of the fused graph, and suggest missing facts.", no_args_is_help=True)

_HEADINGS = ["Hits@1", "Hits@3", "Hits@10", "MRR"]


@command.command()
def train(context: typer.Context, model: ModelOption = None, as_json: JsonFlag = False) -> None:
    """Train on the fused graph, or go on with an interrupted training."""
    workspace = _workspace(context)
    from nellie.operations.predict.train import train_model

    with showing_progress() as progress:
        report = train_model(workspace, model and model.value, progress)
    if as_json:
        show_json(report)
        return
    resumed = f", resumed at {report.resumed_at}" if report.resumed_at else ""
    show(
        f"Trained {report.model} on {report.device} with {counted(report.training_triples, 'triple')}: "
        f"{counted(report.entities, 'entity', 'entities')}, {counted(report.properties, 'property', 'properties')}.",
        f"Kept epoch {report.best_epoch} of {report.epochs}{resumed}. "
        f"Filtered ranks of {counted(report.test_triples, 'held-out triple')}:",
        *columns([_HEADINGS, _figures(report.test)]),
    )


@command.command()
def suggest(
    context: typer.Context,
    iri: Annotated[str, typer.Argument(metavar="IRI", help="Any of the entity's IRIs.")],
    property_iri: Annotated[str | None, typer.Argument(metavar="[PROPERTY]", help="By default all.")] = None,
    top: Annotated[int, typer.Option(metavar="N", min=0, help="How many to give.")] = 10,
    publish: Annotated[
        bool, typer.Option("--publish", help="Put them in urn:nellie:predictions, in place of earlier ones.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Rank the facts that an entity may be missing."""
    workspace = _workspace(context)
    from nellie.operations.predict.train import suggest_facts
    from nellie.rdf.iris import shorten

    found = suggest_facts(workspace, iri, property_iri, top, publish, note)
    if as_json:
        show_json(found)
    elif found:
        rows = [(f"{one.score:.3f}", shorten(one.property), one.object, one.label or "") for one in found]
        show(*columns(rows, indent=""))
    if publish:
        note(f"Published {counted(len(found), 'suggestion')} in urn:nellie:predictions.")
    elif not found:
        note("Nothing to suggest: no entity like it has more values. Name a PROPERTY to rank its values anyway.")


@command.command()
def export(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .tsv or .parquet.")]
) -> None:
    """Write the embeddings of the model that was trained last."""
    workspace = _workspace(context)
    from nellie.operations.predict.train import export_embeddings

    export_embeddings(workspace, file)


@command.command()
def compare(
    context: typer.Context,
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="The source whose facts are predicted.")],
    entities: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Use a random N of its linked entities, not all.")
    ] = None,
    model: ModelOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure whether fusion improves prediction for a source."""
    workspace = _workspace(context)
    from nellie.operations.predict.compare import compare_prediction

    with showing_progress() as progress:
        results = compare_prediction(workspace, source, model and model.value, entities, progress)
    if len(results) == 1:
        note(f"Scenario B needs unlinked entities, and {source} has none.")
    if as_json:
        show_json(results)
    else:
        show(*(line for result in results for line in _comparison_lines(result)))


def _workspace(context: typer.Context) -> Workspace:
    require_extra("predict", "Link prediction")
    return workspace_of(context)


def _figures(metrics: "Metrics") -> list[str]:
    return [f"{figure:.3f}" for figure in (metrics.hits_at_1, metrics.hits_at_3, metrics.hits_at_10, metrics.mrr)]


def _comparison_lines(result: "Comparison") -> list[str]:
    verdict = "better" if result.mrr_gain > 0 else "worse"
    if abs(result.mrr_gain) <= result.margin:
        verdict = "no clear difference"
    return [
        f"Scenario {result.scenario}: {result.linked_entities:,} linked and {result.unlinked_entities:,} unlinked "
        f"entities, {counted(result.test_triples, 'test triple')}, {result.withheld_triples:,} equivalents withheld",
        *columns(
            [
                ["", "triples", *_HEADINGS],
                ["source", f"{result.source_triples:,}", *_figures(result.source)],
                ["fused", f"{result.fused_triples:,}", *_figures(result.fused)],
            ]
        ),
        f"  MRR with fusion: {result.mrr_gain:+.3f} ± {result.margin:.3f}, {verdict}",
    ]
