"""The [refine] table of nellie.toml."""

from typing import Literal

from nellie.section import Section


class RefineSettings(Section):
    identity: Literal["constraints", "off"] = "constraints"
    cycles: bool = True
