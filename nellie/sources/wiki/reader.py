"""Reads the XML exports among a source's files. This module can be imported without the wiki extra."""

from typing import TYPE_CHECKING

from nellie.errors import SourceError
from nellie.sources.files.archives import Document
from nellie.sources.files.decoding import utf8_blocks
from nellie.sources.intake import Intake
from nellie.system.extras import require_extra

if TYPE_CHECKING:
    from nellie.sources.wiki.collection import Collection


class ExportReader:
    """Call `read` for each export, then `finish`: the parts of one wiki's dump share redirects and categories."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._wikis: dict[tuple[str, str], Collection] = {}

    def read(self, document: Document) -> None:
        require_extra("wiki", "Reading a MediaWiki export", SourceError)
        from nellie.sources.wiki.collection import Collection
        from nellie.sources.wiki.export import read_export

        for site, page in read_export(utf8_blocks(document, self._intake), document.label):
            key = site.main_page, site.language
            if key not in self._wikis:
                self._wikis[key] = Collection(site, self._intake, self._intake.scratch / f"wiki-{len(self._wikis)}")
            self._wikis[key].add(page)

    def finish(self) -> None:
        for wiki in self._wikis.values():
            if wiki.pages == wiki.empty_pages:
                self._intake.warn("the export has no article with text. Use a pages-articles dump, not a stub one")
            wiki.deliver(wiki.facts())
