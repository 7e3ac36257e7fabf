"""PyKEEN's TuckER, DistMult and ComplEx, scoring all answers to a question with one matrix product."""

from functools import partial
from typing import Any

import torch
from pykeen.models import ComplEx, DistMult, ERModel, TuckER
from pykeen.triples import KGInfo
from torch import Tensor

from nellie.errors import ConfigError
from nellie.predict.facts import Ids, Names
from nellie.predict.settings import PredictSettings

_DROPOUT = 0.2
_TUCKER_RELATION_DIMENSIONS = 32


class Model:
    def __init__(self, names: Names, settings: PredictSettings) -> None:
        self.names, self.settings = names, settings
        self.device = _device(settings.device)
        self.network = _network(names, settings).to(self.device)

    def entity_vectors(self, numbers: Tensor | None = None) -> Tensor:
        return _real(self.network.entity_representations[0](numbers))

    def relation_vectors(self, numbers: Tensor | None = None) -> Tensor:
        return _real(self.network.relation_representations[0](numbers))

    def tensor(self, numbers: Ids) -> Tensor:
        return torch.as_tensor(numbers, device=self.device)

    def scores(self, questions: Ids, candidates: Ids | None = None) -> Tensor:
        """For each entity and relation, the score of each candidate (by default of every entity) as the answer."""
        training = self.network.training
        asked = self.entity_vectors(self.tensor(questions[:, 0])), self.relation_vectors(self.tensor(questions[:, 1]))
        entity, relation = (torch.nn.functional.dropout(vectors, _DROPOUT, training) for vectors in asked)
        # Each model's score is linear in the answer, so its gradient there is the vector to multiply answers by.
        # PyKEEN's own `score_t` builds a tensor of questions x entities x dimensions instead.
        with torch.enable_grad():
            answer = torch.zeros_like(entity, requires_grad=True)
            total = self.network.interaction(*map(self._native, (entity, relation, answer))).sum()
            (wanted,) = torch.autograd.grad(total, answer, create_graph=training)
        return wanted @ self.entity_vectors(None if candidates is None else self.tensor(candidates)).T

    def _native(self, vectors: Tensor) -> Tensor:
        return torch.view_as_complex(vectors.view(len(vectors), -1, 2)) if self.settings.model == "complex" else vectors


def _network(names: Names, settings: PredictSettings) -> ERModel[Tensor, Tensor, Tensor]:
    small = partial(torch.nn.init.normal_, std=0.1)
    common: dict[str, Any] = {
        "triples_factory": KGInfo(len(names.entities), 2 * len(names.properties), create_inverse_triples=False),
        "random_seed": settings.seed,
        "entity_initializer": small,
        "relation_initializer": small,
    }
    if settings.model == "complex":
        return ComplEx(embedding_dim=settings.dimensions // 2, regularizer=None, **common)
    if settings.model == "distmult":
        return DistMult(embedding_dim=settings.dimensions, regularizer=None, entity_constrainer=None, **common)
    return TuckER(
        embedding_dim=settings.dimensions,
        relation_dim=_TUCKER_RELATION_DIMENSIONS,
        dropout_0=0,
        dropout_1=0,
        dropout_2=_DROPOUT,
        apply_batch_normalization=False,
        core_tensor_initializer=small,
        **common,
    )


def _real(vectors: Tensor) -> Tensor:
    return torch.view_as_real(vectors).flatten(1) if vectors.is_complex() else vectors


def _device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    device = torch.device(name)
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise ConfigError(f'predict.device is "{name}", but PyTorch finds no such GPU. Set it to "auto".')
    return device
