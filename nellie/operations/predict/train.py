"""Trains on the published fused graph, suggests from the trained model, and exports it. Needs the predict extra."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from nellie.config import load_settings
from nellie.errors import NellieError, ProjectError
from nellie.operations.predict.publish import publish_predictions
from nellie.operations.published import Published, read_published
from nellie.operations.read.export import output_file
from nellie.predict.answers import Answers
from nellie.predict.facts import Names, relations, split_facts
from nellie.predict.ranking import Metrics, filtered_ranks
from nellie.predict.saving import SavedModel, load_model, save_model
from nellie.predict.settings import PredictSettings
from nellie.predict.suggestions import suggest
from nellie.predict.training import train
from nellie.rdf import terms
from nellie.rdf.iris import bare, typed_term
from nellie.rdf.vocabulary import LABEL
from nellie.system.progress import Progress
from nellie.workspace.paths import Workspace


@dataclass(frozen=True)
class TrainingReport:
    model: str
    device: str
    entities: int
    properties: int
    training_triples: int
    validation_triples: int
    test_triples: int
    epochs: int
    best_epoch: int
    resumed_at: int
    test: Metrics


@dataclass(frozen=True)
class Suggestion:
    """A predicted triple with its score. `label` is the object's, if it has one."""

    subject: str
    property: str
    object: str
    label: str | None
    score: float


def predict_settings(workspace: Workspace, model: str | None) -> PredictSettings:
    settings = load_settings(workspace.config).predict
    return settings.model_copy(update={"model": model}) if model else settings


def train_model(workspace: Workspace, name: str | None, progress: Progress) -> TrainingReport:
    settings, published = predict_settings(workspace, name), read_published(workspace)
    split = split_facts(relations(published.fused), settings.seed, "The fused graph")
    trained = train(split, settings, _model_path(workspace).with_name(f"{settings.model}.checkpoint"), progress)
    model, names = trained.model, trained.model.names
    ranks = filtered_ranks(model, split.test, Answers(names.questions(split.facts), names))
    save_model(_model_path(workspace), SavedModel(model, published.version, published.token))
    return TrainingReport(
        model=settings.model,
        device=str(model.device),
        entities=len(names.entities),
        properties=len(names.properties),
        training_triples=split.train.height,
        validation_triples=split.validation.height,
        test_triples=split.test.height,
        epochs=trained.epochs,
        best_epoch=trained.best_epoch,
        resumed_at=trained.resumed_at,
        test=Metrics.of(ranks),
    )


def suggest_facts(
    workspace: Workspace, iri: str, property_iri: str | None, top: int, publish: bool, warn: Callable[[str], None]
) -> list[Suggestion]:
    """Publishing replaces the earlier suggestions for the entity, or for that property of it."""
    published, saved = read_published(workspace), _trained(workspace)
    if saved.token != published.token:
        warn(f"The fused graph has changed since version {saved.version}, which the model learned from.")
    # The model follows its terms to their present canonical IRIs.
    model, learned = saved.model, saved.model.names
    model.names = Names(published.canonical(learned.entities), published.canonical(learned.properties))
    subject = _learned(iri, model.names.entities, published)
    only = _learned(property_iri, model.names.properties, published) if property_iri else None
    found = suggest(model, relations(published.fused), subject, only, top)
    if publish:
        publish_predictions(workspace, subject, only, found, model.settings.model, saved.version)
    labels = published.fused.filter(pl.col("s").is_in(found["o"].implode()), terms.is_literal(pl.col("o")), p=LABEL)
    label_of = dict(labels.group_by("s").agg(terms.lexical(pl.col("o")).min()).iter_rows())
    return [Suggestion(bare(s), bare(p), bare(o), label_of.get(o), round(score, 6)) for s, p, o, score in found.rows()]


def export_embeddings(workspace: Workspace, path: Path) -> None:
    extension = Path(path.name.lower().removesuffix(".gz")).suffix
    if extension not in (".tsv", ".parquet"):
        raise NellieError(f"The name {path} does not say which format to write. End it in .tsv or .parquet.")
    model = _trained(workspace).model
    names, relation_vectors = model.names, model.relation_vectors().detach().numpy()
    parts = {
        "entity": (names.entities, model.entity_vectors().detach().numpy()),
        "property": (names.properties, relation_vectors[: len(names.properties)]),
        "inverse": (names.properties, relation_vectors[len(names.properties) :]),
    }
    table = pl.concat(_vector_table(kind, *part) for kind, part in parts.items())
    with output_file(workspace, path) as output:
        if extension == ".parquet":
            table.write_parquet(output)
        else:
            numbers = pl.col("vector").cast(pl.List(pl.String)).list.join(" ")
            for rows in table.iter_slices():
                output.write(rows.with_columns(numbers).write_csv(separator="\t", include_header=False).encode())


def _vector_table(kind: str, names: pl.Series, vectors: np.ndarray) -> pl.DataFrame:
    table = pl.DataFrame({"iri": names, "vector": vectors})
    return table.select(terms.bare(pl.col("iri")), kind=pl.lit(kind), vector=pl.col("vector").arr.to_list())


def _model_path(workspace: Workspace) -> Path:
    return workspace.internal / "predict" / "model.pt"


def _trained(workspace: Workspace) -> SavedModel:
    if (saved := load_model(_model_path(workspace))) is None:
        raise ProjectError(f"{workspace.folder} has no trained model. Make one with `nellie predict train`.")
    return saved


def _learned(iri: str, names: pl.Series, published: Published) -> str:
    term: str = published.canonical(pl.Series([typed_term(iri)]))[0]
    if term not in names:
        raise NellieError(
            f"The model knows nothing of {bare(term)}: it learns only from triples between two IRIs. "
            "Check the spelling, or `nellie predict train` again if it is new."
        )
    return term
