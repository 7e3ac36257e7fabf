"""The newest published result as tables, for the commands that work on it outside a run."""

from dataclasses import dataclass

import polars as pl

from nellie.provenance.names import published_aliases
from nellie.rdf.renaming import renamed
from nellie.rdf.tables import CLASSES, COVERAGE, LITERALS, Profile, Source
from nellie.rdf.vocabulary import FUSED_GRAPH, PROVENANCE_GRAPH, source_graph
from nellie.sources.unnamed_records import record_names, with_record_names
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
    aliases: pl.DataFrame

    def canonical(self, terms: pl.Series) -> pl.Series:
        return renamed(terms, self.aliases)


def read_published(workspace: Workspace, with_sources: bool = False) -> Published:
    cache = Cache(workspace.cache)
    with Version.newest(workspace) as version:
        state = version.state
        names = state.sources if with_sources else ()
        sources = {name: published_source(version, name, cache).triples for name in names}
        fused = published_table(version, FUSED_GRAPH, cache)
        aliases = published_aliases(fused, published_table(version, PROVENANCE_GRAPH, cache))
        return Published(version.number, state.graphs.get(FUSED_GRAPH, ""), fused, sources, aliases)


def published_source(version: Version, name: str, cache: Cache) -> Source:
    """A source as the stages saw it, but without its profile."""
    triples = published_table(version, source_graph(name), cache)
    names = record_names(triples, name)
    no_profile = Profile(CLASSES.to_frame(), COVERAGE.to_frame(), LITERALS.to_frame())
    return Source(name, with_record_names(triples, names), no_profile, names)
