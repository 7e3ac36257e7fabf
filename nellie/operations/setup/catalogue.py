"""Ranks the data sets of a catalogue for a project, and adds the chosen ones as sources."""

import difflib
from collections import Counter
from collections.abc import Sequence

import polars as pl

from nellie.config import load_settings
from nellie.discover.catalogue import from_description, from_lod_cloud
from nellie.discover.datasets import ENDPOINT, Access, Dataset
from nellie.discover.ranking import rank_datasets
from nellie.errors import ConfigError, NellieError, SourceError
from nellie.operations.setup.sources import add_source
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import source_graph
from nellie.sources.catalogues import read_catalogue, try_dump, try_endpoint
from nellie.store.versions import Version, published_versions
from nellie.system.progress import Progress
from nellie.system.urls import shown
from nellie.workspace.paths import Workspace


def list_datasets(location: str, progress: Progress) -> list[Dataset]:
    content = read_catalogue(location, progress)
    datasets = from_description(content) if isinstance(content, pl.DataFrame) else from_lod_cloud(content)
    if not datasets:
        raise SourceError(
            f"{shown(location)} lists no data set. Give the LOD cloud's lod-data.json, or a VoID or DCAT description."
        )
    return datasets


def rank_for_project(workspace: Workspace, datasets: Sequence[Dataset]) -> list[Dataset]:
    """By the keywords and domains of the sources, and by what the last run loaded of them."""
    sources = load_settings(workspace.config).sources
    keywords = [word for source in sources.values() for word in (*source.keywords, source.domain) if word]
    samples = []
    if published_versions(workspace):
        with Version.newest(workspace) as version:
            for name in sorted(sources.keys() & version.state.sources.keys()):
                samples.append(pl.DataFrame(list(version.rows("source_sample", source_graph(name))), TRIPLES))
    return rank_datasets(datasets, keywords, samples)


def choose(datasets: Sequence[Dataset], ids: Sequence[str]) -> list[Dataset]:
    known = {dataset.id: dataset for dataset in datasets}
    for name in ids:
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            remedy = f"Did you mean {near[0]}?" if near else "Without --add, its data sets are listed."
            raise NellieError(f"The catalogue has no data set {name!r}. {remedy}")
    return [known[name] for name in dict.fromkeys(ids)]


def add_dataset(
    workspace: Workspace, dataset: Dataset, catalogue: Sequence[Dataset], progress: Progress
) -> tuple[Access, list[str]]:
    """Adds the first of its addresses that gives data. Returns it, with what was wrong with those before it."""
    if dataset.id in load_settings(workspace.config).sources:
        raise ConfigError(f"There is a source {dataset.id!r} already. `nellie remove {dataset.id}` takes it out.")
    failures = []
    for access in dataset.access:
        progress(f"trying {shown(access.url)}")
        try:
            (try_endpoint if access.kind == ENDPOINT else try_dump)(access.url)
        except SourceError as error:
            failures.append(str(error))
            continue
        settings = {
            "location": access.url,
            "format": "sparql" if access.kind == ENDPOINT else None,
            "domain": dataset.domain,
            "keywords": _telling_keywords(dataset, catalogue),
        }
        add_source(workspace, dataset.id, {key: value for key, value in settings.items() if value})
        return access, failures
    cause = "none of its addresses gives data" if failures else "the catalogue gives no web address for its data"
    advice = f"{dataset.id} was not added: {cause}. If you have a copy, use `nellie add`."
    raise SourceError("\n  ".join([advice, *failures]))


def _telling_keywords(dataset: Dataset, catalogue: Sequence[Dataset]) -> list[str]:
    """A tag that much of the catalogue carries, such as "lod", would pair this source with all the others."""
    uses = Counter(keyword for other in catalogue for keyword in other.keywords)
    return [keyword for keyword in dataset.keywords if keyword and uses[keyword] <= max(5, len(catalogue) / 50)]
