"""The [predict] table."""

from typing import Literal

from pydantic import Field

from nellie.config_section import Section

ModelName = Literal["complex", "distmult", "tucker"]


class PredictSettings(Section):
    model: ModelName = "complex"
    # Even, because ComplEx takes the numbers in pairs.
    dimensions: int = Field(default=128, ge=2, le=2048, multiple_of=2)
    epochs: int = Field(default=200, ge=1)
    patience: int = Field(default=10, ge=1)
    learning_rate: float = Field(default=0.01, gt=0, le=1)
    seed: int = Field(default=0, ge=0, lt=2**31)
    device: str = Field(default="auto", pattern=r"^(auto|cpu|cuda(:\d+)?)$")
