"""Gathers on disk what the pages of one wiki say, and hands it to the intake as triples."""

from dataclasses import replace
from pathlib import Path

import polars as pl
from mwparserfromhell.parser import ParserError

from nellie.sources.intake import Intake, excerpt
from nellie.sources.repairs import repair_language
from nellie.sources.wiki.extraction import page_facts
from nellie.sources.wiki.rows import EXISTS, ROWS, Fact
from nellie.sources.wiki.site import ARTICLES, CATEGORIES, Page, Site, page_name
from nellie.sources.wiki.triples import WikiTriples

_ROWS_IN_MEMORY = 100_000


class Collection:
    def __init__(self, site: Site, intake: Intake, folder: Path) -> None:
        self._site = replace(site, language=repair_language(site.language))
        self._intake, self._folder = intake, folder
        self._rows: list[tuple[object, ...]] = []
        self._parts: list[Path] = []
        self.pages = self.empty_pages = 0
        folder.mkdir()

    def add(self, page: Page) -> None:
        if page.namespace not in (ARTICLES, CATEGORIES) or not page.title:
            return
        name = page_name(page.namespace, page.title)
        try:
            facts = page_facts(page, self._site)
        except (RecursionError, ParserError):
            facts = [Fact(EXISTS)]
            self._intake.reject(f"page {excerpt(name)}", "its wikitext is nested too deeply to read", page.text[:200])
            self._intake.warn(f"of some pages only the title could be read; see {self._intake.rejects_path}")
        self._rows += [(name, page.timestamp, *fact) for fact in facts]
        self.pages += 1
        self.empty_pages += not page.text
        self._intake.progress(f"reading {self._intake.name}: {self.pages:,} pages")
        if len(self._rows) >= _ROWS_IN_MEMORY:
            self._spill()

    def facts(self) -> pl.LazyFrame:
        """ROWS. A page that came twice counts at its newer revision."""
        self._spill()
        facts = pl.scan_parquet(self._parts, glob=False)
        newest = facts.group_by("page").agg(pl.col("timestamp").max()).collect()
        return facts.join(newest.lazy(), on=["page", "timestamp"], how="semi")

    def deliver(self, facts: pl.LazyFrame) -> None:
        intake = self._intake
        for triples in WikiTriples(self._site, intake.base, intake.settings.base is not None).batches(facts):
            intake.add(triples)

    def _spill(self) -> None:
        self._parts.append(self._folder / f"{len(self._parts)}.parquet")
        pl.DataFrame(self._rows, ROWS, orient="row").write_parquet(self._parts[-1], compression="lz4")
        self._rows = []
