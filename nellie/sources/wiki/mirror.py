"""Keeps what a wiki's pages say on disk, so that after one full reading only changed pages are fetched."""

import json
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from nellie.sources.intake import Intake, Staged
from nellie.sources.remote.client import HttpClient
from nellie.sources.wiki.api import WikiApi
from nellie.sources.wiki.collection import Collection
from nellie.sources.wiki.site import Page, page_name
from nellie.system.atomic_files import replacing
from nellie.system.installation import digest

# A change can reach the list a little after changes with a later time.
_OVERLAP = timedelta(minutes=5)
# Wikis forget their changes, by default after 90 days.
_SURELY_REMEMBERED = timedelta(days=7)


def stage_wiki(url: str, intake: Intake, workdir: Path, reading: str, validator: str | None) -> Staged | None:
    """Stage a wiki through its API.

    None if the wiki says what it said when it gave `validator`. Without one, every page is fetched.
    """
    path = workdir / "wiki.parquet"
    with HttpClient.for_source(intake.settings, intake.progress) as client:
        api = WikiApi(client, url)
        collection = Collection(api.site, intake, intake.scratch / "wiki")
        key = digest(url, api.site)
        since = _catch_up_from(api, path, key) if validator else None
        if since is None:
            facts = _collected(collection, api.all_pages())
        else:
            titles = api.changed_titles(since)
            changed = pl.Series([page_name(*api.site.split(title)) for title in titles], dtype=pl.String)
            kept = pl.scan_parquet(path, glob=False).filter(~pl.col("page").is_in(changed.implode()))
            facts = pl.concat([kept, _collected(collection, api.pages(titles))])
    with replacing(path) as draft:
        facts.sink_parquet(draft, metadata={"key": key, "read": api.opened})
    facts = pl.scan_parquet(path, glob=False)
    content = facts.select((pl.struct(pl.exclude("timestamp")).hash() // 2**24).sum()).collect().item()
    token = json.dumps({"reading": reading, "wiki": key, "digest": content})
    if token == validator:
        return None
    collection.deliver(facts)
    return intake.finish(token)


def _collected(collection: Collection, pages: Iterable[Page]) -> pl.LazyFrame:
    for page in pages:
        collection.add(page)
    return collection.facts()


def _catch_up_from(api: WikiApi, path: Path, key: str) -> str | None:
    """The time from which changes are needed, or None if the copy on disk cannot be brought up to date."""
    try:
        about = pl.read_parquet_metadata(path)
    except (OSError, pl.exceptions.PolarsError):
        return None
    if about.get("key") != key:
        return None
    start = datetime.fromisoformat(about["read"]) - _OVERLAP
    if datetime.fromisoformat(api.opened) - start > _SURELY_REMEMBERED:
        oldest = api.oldest_change()
        if oldest is None or datetime.fromisoformat(oldest) > start:
            return None
    return start.strftime("%Y-%m-%dT%H:%M:%SZ")
