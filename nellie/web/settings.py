"""The [serve] table. Tokens are secrets, so they come from the environment instead."""

import re

from pydantic import Field, field_validator

from nellie.config_section import Section

_HOST = r"(?:[A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\])(?::[0-9]+)?"


class ServeSettings(Section):
    timeout: float = Field(default=30, gt=0, le=86_400)
    memory_mb: int = Field(default=1024, ge=128)
    workers: int = Field(default=4, ge=1, le=256)
    max_waiting: int = Field(default=100, ge=0, le=1000)
    max_request_mb: float = Field(default=1, gt=0, le=1024)
    max_upload_mb: float = Field(default=64, gt=0, le=1024)
    service_hosts: list[str] = Field(default_factory=list)
    # None leaves these two to `closed_server`.
    origins: list[str] | None = None
    hosts: list[str] | None = None
    public_url: str | None = None
    log_requests: bool = True

    @field_validator("service_hosts")
    @classmethod
    def _hosts(cls, hosts: list[str]) -> list[str]:
        return [_matching(host, _HOST, "a host, such as example.org or example.org:8890").lower() for host in hosts]

    @field_validator("hosts")
    @classmethod
    def _own_hosts(cls, hosts: list[str]) -> list[str]:
        return [_matching(host, rf"\*|{_HOST}", "* or a host, such as graph.example.org").lower() for host in hosts]

    @field_validator("origins")
    @classmethod
    def _origins(cls, origins: list[str]) -> list[str]:
        expected = "* or an origin, such as https://example.org"
        return [_matching(origin.rstrip("/"), rf"\*|https?://{_HOST}", expected).lower() for origin in origins]

    @field_validator("public_url")
    @classmethod
    def _address(cls, url: str) -> str:
        expected = "an address, such as https://example.org/graph"
        return _matching(url.rstrip("/"), rf"https?://{_HOST}(?:/[A-Za-z0-9._~-]+)*", expected)


def _matching(text: str, pattern: str, expected: str) -> str:
    if not re.fullmatch(pattern, text):
        raise ValueError(f"{text!r} is not {expected}")
    return text
