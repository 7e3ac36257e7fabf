"""The profile of a source in the published version."""

from dataclasses import dataclass

import polars as pl

from nellie.config import load_settings
from nellie.errors import ProjectError
from nellie.rdf.iris import bare
from nellie.rdf.vocabulary import source_graph
from nellie.store.profile import choose_profiler, profile_graph, profile_table
from nellie.store.transaction import published_table
from nellie.store.versions import Version, published_versions
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace


@dataclass
class LeafClass:
    """`coverage` gives, for each property, the share of the instances that have it, highest first."""

    iri: str
    instances: int
    coverage: dict[str, float]


@dataclass
class SourceProfile:
    """`classes` are the leaf classes that have instances, biggest first. `profiled` is "sparql" or "table"."""

    name: str
    profiled: str
    classes: list[LeafClass]


def source_profile(workspace: Workspace, name: str) -> SourceProfile:
    settings = load_settings(workspace.config)
    if name not in settings.sources:
        known = f"The sources are {', '.join(settings.sources)}." if settings.sources else "Add it with `nellie add`."
        raise ProjectError(f"There is no source {name} in {workspace.config}. {known}")
    not_loaded = ProjectError(f"The source {name} is not loaded yet; `nellie run` does that.")
    if not published_versions(workspace):
        raise not_loaded
    with Version.newest(workspace) as version:
        if (held := version.state.sources.get(name)) is None:
            raise not_loaded
        profiler = choose_profiler(settings.profile, held.triples, adopted=bool(settings.sources[name].graph))
        if profiler == "sparql":
            profile = profile_graph(version.store, source_graph(name))
        else:
            profile = profile_table(published_table(version, source_graph(name), Cache(workspace.cache)))
    leaves = profile.classes.filter("leaf", pl.col("instances") > 0).sort(-pl.col("instances"), "class")
    classes = {term: LeafClass(bare(term), size, {}) for term, size, _ in leaves.iter_rows()}
    for term, predicate, _, share in profile.coverage.sort(-pl.col("coverage"), "property").iter_rows():
        if term in classes:
            classes[term].coverage[bare(predicate)] = share
    return SourceProfile(name, profiler, list(classes.values()))
