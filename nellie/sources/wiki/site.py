"""A wiki's pages, and its rules for their titles."""

import html
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import unquote

ARTICLES, FILES, CATEGORIES = 0, 6, 14
CATEGORY = "Category:"

# Every wiki understands the English names besides its own.
_CANONICAL = {"category": CATEGORIES, "file": FILES, "image": FILES, "media": -2, "special": -1, "template": 10}
_CANONICAL |= {"talk": 1, "user": 2, "user talk": 3, "project": 4, "wikipedia": 4, "mediawiki": 8, "help": 12}
_FILE_NAME = re.compile(r"(?i)\.(jpe?g|png|gif|svg|tiff?|webp|ogg|oga|ogv|webm|mp[34]|wav|pdf|djvu)$")
# Exports do not list the prefixes of other wikis. By custom they are in lower case, with no space after the colon.
_OTHER_WIKI = re.compile(r"([a-z][a-z-]*|Wikt|Wiktionary|Wikisource|Wikiquote|Commons|W):(\S|$)")
_NEVER_IN_TITLES = re.compile(r"[<>\[\]{}|\x00-\x1f\x7f]")
_DIRECTION_MARKS = re.compile("[\u200e\u200f\u202a-\u202e]")


@dataclass(frozen=True)
class Page:
    """One revision of a wiki page.

    `title` has no namespace prefix. `redirect` is the target, where the export or API names it.
    """

    namespace: int
    title: str
    timestamp: str
    text: str
    redirect: str | None = None


@dataclass(frozen=True)
class Site:
    """A wiki's own settings.

    `main_page` is the address of the main page, and `namespaces` has the numbers of names in lower case.
    """

    language: str
    main_page: str
    namespaces: Mapping[str, int]
    capitalises: bool = True

    def split(self, title: str) -> tuple[int, str]:
        """The namespace and the rest of a title."""
        prefix, colon, rest = title.partition(":")
        name = prefix.strip().lower()
        number = self.namespaces.get(name, _CANONICAL.get(name)) if colon and name else None
        return (ARTICLES, title) if number is None else (number, rest.strip())

    def target(self, link: str) -> tuple[int, str] | None:
        """The namespace and title that a link leads to. None for another wiki, or a place on the same page."""
        text = _DIRECTION_MARKS.sub("", html.unescape(unquote(link))).partition("#")[0]
        text = unicodedata.normalize("NFC", " ".join(text.replace("_", " ").split())).removeprefix(":").strip()
        namespace, title = self.split(text)
        if namespace == ARTICLES and ":" in title and is_file_name(title):
            return FILES, title
        if not title or _NEVER_IN_TITLES.search(title) or (namespace == ARTICLES and _OTHER_WIKI.match(title)):
            return None
        first = title[0].upper()
        # MediaWiki leaves alone the letters that have no single capital, and Georgian.
        keeps_case = not self.capitalises or len(first) > 1 or "\u10d0" <= title[0] <= "\u10ff"
        return namespace, title if keeps_case else first + title[1:]


def is_file_name(text: str) -> bool:
    return bool(_FILE_NAME.search(text))


def page_name(namespace: int, title: str) -> str:
    """One name for an article or category, whatever the wiki's language."""
    return CATEGORY + title if namespace == CATEGORIES else title
