"""The [refine] table of nellie.toml."""

from ipaddress import ip_network
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from nellie.config_section import Iri, Section

# An address, or a range such as 10.0.0.0/8.
Network = Annotated[str, AfterValidator(lambda text: str(ip_network(text, strict=False)))]


class RefineSettings(Section):
    identity: Literal["constraints", "louvain", "off"] = "constraints"
    unique_names: Literal["internal", "quasi", "naive", "none"] = "internal"
    resolution: float = Field(default=0.1, gt=0, allow_inf_nan=False)
    solver_limit: int = Field(default=10_000_000, ge=1, lt=2**32)
    cycles: bool = True
    hierarchies: tuple[Iri, ...] = ()
    voting: bool = True
    repair: bool = False
    redirects: bool = False
    allowed_networks: tuple[Network, ...] = ()
