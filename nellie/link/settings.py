"""The [link] table of nellie.toml."""

from pydantic import Field

from nellie.config_section import Iri, Section, SourceName
from nellie.link.rules.settings import PairMethod
from nellie.rdf.vocabulary import SKOS


class SourceScope(Section):
    """What the automatic matcher may do with one source. Classes and properties are named as in a specification."""

    classes: tuple[str, ...] = ()
    leave_alone: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    must_agree: tuple[str, ...] = ()


class LinkSettings(Section):
    # None: more likely than not.
    min_confidence: float | None = Field(default=None, gt=0, le=1)
    # None: found from the data.
    one_to_one: bool | None = None
    model: str | None = Field(default=None, min_length=1)
    guard: bool = True
    identity_properties: tuple[Iri, ...] = (f"{SKOS}exactMatch",)
    sources: dict[SourceName, SourceScope] = Field(default_factory=dict)
    pairs: tuple[PairMethod, ...] = ()
