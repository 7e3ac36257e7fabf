"""The [mirror] table."""

from typing import Self

from pydantic import ValidationError, model_validator

from nellie.config_section import Iri, Section
from nellie.sources.settings import SourceSettings, is_url


class MirrorSettings(Section):
    endpoint: str
    graph: Iri
    token_env: str | None = None
    user_env: str | None = None
    password_env: str | None = None

    @property
    def access(self) -> SourceSettings:
        """The store is reached as a source would be."""
        return SourceSettings(
            location=self.endpoint, token_env=self.token_env, user_env=self.user_env, password_env=self.password_env
        )

    @model_validator(mode="after")
    def _can_be_reached(self) -> Self:
        try:
            if not is_url(self.access.location):
                raise ValueError("endpoint is the http(s) URL at which the store takes SPARQL updates")
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        return self
