"""The [discover] table of nellie.toml."""

from typing import Literal

from pydantic import Field

from nellie.section import Section


class DiscoverSettings(Section):
    measure: Literal["overlap", "jaccard", "weighted-jaccard", "dice", "tfidf"] = "overlap"
    threshold: float = Field(default=0.01, ge=0, le=1)
    pairs: list[tuple[str, str]] = Field(default_factory=list)
    exclude: list[tuple[str, str]] = Field(default_factory=list)
