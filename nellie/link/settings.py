"""The [link] table of nellie.toml."""

from pydantic import Field

from nellie.config_section import Section
from nellie.link.rules.settings import PairMethod


class LinkSettings(Section):
    # None: found from the data.
    min_confidence: float | None = Field(default=None, gt=0, le=1)
    one_to_one: bool | None = None
    pairs: tuple[PairMethod, ...] = ()
