"""The [fuse] table."""

from typing import Literal

from pydantic import Field

from nellie.config_section import Iri, Section

Strategy = Literal[
    "keep-both", "prefer-source", "prefer-target", "maximum", "minimum", "average", "union", "vote", "newest"
]


class FuseSettings(Section):
    operator: Literal["complete", "additive"] = "complete"
    strategy: Strategy = "keep-both"
    properties: dict[Iri, Strategy] = Field(default_factory=dict)
    union_separator: str = ""
