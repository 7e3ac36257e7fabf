"""The [align] table of nellie.toml."""

from typing import Literal, Self

from pydantic import Field, model_validator

from nellie.config_section import Iri, Section

Matcher = Literal["content", "lexical", "fca"]
_ALL_MATCHERS: tuple[Matcher, ...] = ("content", "lexical", "fca")


class AlignSettings(Section):
    matchers: tuple[Matcher, ...] = _ALL_MATCHERS
    coverage: float = Field(default=0.5, ge=0, le=1)
    threshold: float = Field(default=0.2, ge=0, le=1)
    measure: Literal["jaccard", "weighted-jaccard", "dice", "overlap", "tfidf"] = "jaccard"
    model: str | None = Field(default=None, min_length=1)
    imports: tuple[str, ...] = ()
    pin: tuple[tuple[Iri, Iri], ...] = ()
    forbid: tuple[tuple[Iri, Iri], ...] = ()

    @model_validator(mode="after")
    def _no_contradiction(self) -> Self:
        for pair in self.pin:
            if pair in self.forbid or pair[::-1] in self.forbid:
                raise ValueError(f"{pair[0]} and {pair[1]} are both pinned and forbidden; keep one of the two")
        return self

    @property
    def forbidden(self) -> set[tuple[str, str]]:
        """The forbidden pairs as terms, both ways round."""
        return {(f"<{a}>", f"<{b}>") for pair in self.forbid for a, b in (pair, pair[::-1])}
