"""Checkpoints and finished models on disk. They hold tensors and plain values only, so reading one runs no code."""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import torch

from nellie.predict.facts import Names
from nellie.predict.model import Model
from nellie.predict.settings import PredictSettings
from nellie.system.atomic_files import replacing


@dataclass(frozen=True)
class SavedModel:
    """An embedding model on disk.

    `version` is the published version that it learned from, and `token` names that version's fused graph.
    """

    model: Model
    version: int
    token: str


def write_saved(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as draft, draft.open("wb") as file:
        torch.save(content, file)


def read_saved(path: Path) -> dict[str, Any] | None:
    """None for a file that is missing or damaged."""
    try:
        content = torch.load(path, map_location="cpu", weights_only=True)
    except (OSError, RuntimeError, EOFError, ValueError, pickle.UnpicklingError):
        return None
    return content if isinstance(content, dict) else None


def save_model(path: Path, saved: SavedModel) -> None:
    model = saved.model
    # One string for each list, since the safe reader takes a Python step for every object.
    names = ["\n".join(terms) for terms in (model.names.entities, model.names.properties)]
    content = {"names": names, "settings": model.settings.model_dump(), "weights": model.network.state_dict()}
    write_saved(path, {**content, "version": saved.version, "token": saved.token})


def load_model(path: Path) -> SavedModel | None:
    """The model on the CPU, wherever it was trained."""
    if (content := read_saved(path)) is None:
        return None
    names = Names(*(pl.Series(terms.split("\n")) for terms in content["names"]))
    model = Model(names, PredictSettings(**{**content["settings"], "device": "cpu"}))
    model.network.load_state_dict(content["weights"])
    model.network.eval()
    return SavedModel(model, content["version"], content["token"])
