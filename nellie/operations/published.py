"""The newest published result as tables, for the commands that work on it outside a run."""

from dataclasses import dataclass

import polars as pl

from nellie.fuse.statements import IS_IDENTITY_LINK
from nellie.rdf.vocabulary import FUSED_GRAPH, source_graph
from nellie.store.transaction import published_table
from nellie.store.versions import Version
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace


@dataclass(frozen=True)
class Published:
    """The tables of a published version. `token` differs whenever the fused graph does."""

    version: int
    token: str
    fused: pl.DataFrame
    sources: dict[str, pl.DataFrame]

    @property
    def aliases(self) -> pl.DataFrame:
        return self.fused.filter(IS_IDENTITY_LINK).select(alias="s", canonical="o")

    def canonical(self, terms: pl.Series) -> pl.Series:
        aliases = self.aliases
        return terms.replace(aliases["alias"], aliases["canonical"])


def read_published(workspace: Workspace, with_sources: bool = False) -> Published:
    cache = Cache(workspace.cache)
    with Version.newest(workspace) as version:
        state = version.state
        sources = {name: published_table(version, source_graph(name), cache) for name in state.sources if with_sources}
        fused = published_table(version, FUSED_GRAPH, cache)
        return Published(version.number, state.graphs.get(FUSED_GRAPH, ""), fused, sources)
