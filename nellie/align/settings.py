"""The [align] table of nellie.toml."""

from typing import Literal

from pydantic import Field

from nellie.section import Section


class AlignSettings(Section):
    coverage: float = Field(default=0.5, ge=0, le=1)
    threshold: float = Field(default=0.2, ge=0, le=1)
    measure: Literal["overlap", "jaccard", "weighted-jaccard", "dice", "tfidf"] = "jaccard"
