"""Sentence embeddings from a model that the user names. Needs the `semantic` extra."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nellie.errors import ConfigError
from nellie.system.extras import how_to_install


def model_place(project: Path, model: str) -> str:
    """A folder's path is relative to the project. What can only be a path is never taken to the hub."""
    folder = project / Path(model).expanduser()
    if folder.is_dir():
        return str(folder)
    if model.startswith((".", "/", "~")) or model.count("/") > 1:
        raise ConfigError(f"There is no model folder {folder}. Correct `model` in nellie.toml.")
    return model


def embed(texts: Sequence[str], model: str) -> NDArray[np.float32]:
    """A unit vector for each text. `model` is a folder, or a name on the Hugging Face hub."""
    vectors = _load(model).encode(list(texts), normalize_embeddings=True, show_progress_bar=False)
    return np.asarray(vectors, dtype=np.float32)


@lru_cache(maxsize=1)
def _load(model: str) -> Any:
    try:
        from sentence_transformers import SentenceTransformer
    except ImportError:
        raise ConfigError(
            f"The `model` in nellie.toml needs the semantic extra: {how_to_install('semantic')}"
        ) from None
    try:
        return SentenceTransformer(model)
    except Exception as error:  # The loaders behind it share no exception type.
        cause = str(error).strip().partition("\n")[0]
        raise ConfigError(
            f"The model {model} cannot be loaded ({cause}). In nellie.toml, set `model` to the folder or "
            "hub name of a sentence-transformers model."
        ) from None


class Embedder:
    """Embeds texts with one `model`, each text only once."""

    def __init__(self, model: str) -> None:
        self.model = model
        self._known: dict[str, NDArray[np.float16]] = {}

    def __call__(self, texts: Iterable[str]) -> NDArray[np.float32]:
        wanted = list(texts)
        if new := sorted(set(wanted) - self._known.keys()):
            # Half the precision halves the cache, and hides how batches round differently.
            self._known.update(zip(new, embed(new, self.model).astype(np.float16), strict=True))
        return np.array([self._known[text] for text in wanted], np.float32)
