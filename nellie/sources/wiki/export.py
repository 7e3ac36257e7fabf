"""Streams the pages of a MediaWiki XML export."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser, iterparse

from nellie.errors import SourceError
from nellie.sources.files.archives import BlockStream
from nellie.sources.wiki.site import Page, Site

_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
# Expat's codes for input that ends inside an element, a token or a character.
_TRUNCATED = (3, 5, 6)


def read_export(utf8: Iterable[bytes], label: str) -> Iterator[tuple[Site, Page]]:
    """Each page at its newest revision. Memory holds one page and two of its revisions at a time."""
    parser = XMLParser(target=TreeBuilder(), encoding="utf-8")
    try:
        yield from _pages(iterparse(BlockStream(utf8), ("start", "end"), parser), label)
    except ParseError as error:
        fault = "is truncated" if error.code in _TRUNCATED else f"is not well-formed XML ({error})"
        raise SourceError(f"{label} {fault}. Export the wiki again.") from None
    except DefusedXmlException:
        raise SourceError(f"{label} declares XML entities, which no MediaWiki export does. Export it again.") from None


def _pages(events: Iterator[tuple[str, Element]], label: str) -> Iterator[tuple[Site, Page]]:
    _, root = next(events)
    if _name(root) != "mediawiki":
        raise SourceError(f"{label} is not a MediaWiki export. Make one with Special:Export, or drop `format`.")
    site = Site(root.get(_LANGUAGE, ""), "", {})
    newest = ("", "")
    for event, element in events:
        name = _name(element) if event == "end" else None
        if name == "siteinfo":
            site = _site(element, site.language)
        elif name == "revision":
            timestamp = element.findtext("{*}timestamp", "")
            if timestamp >= newest[0] and element.findtext("{*}model", "wikitext") == "wikitext":
                newest = timestamp, element.findtext("{*}text", "")
            element.clear()
        elif name == "page":
            yield site, _page(element, site, *newest)
            newest = ("", "")
            root.clear()


def _site(info: Element, language: str) -> Site:
    namespaces = {
        entry.text.lower(): int(key)
        for entry in info.iterfind("{*}namespaces/{*}namespace")
        if entry.text and (key := entry.get("key", "")).removeprefix("-").isdecimal()
    }
    return Site(language, info.findtext("{*}base", ""), namespaces, info.findtext("{*}case") != "case-sensitive")


def _page(page: Element, site: Site, timestamp: str, text: str) -> Page:
    full_title = page.findtext("{*}title", "").strip()
    namespace, title = site.split(full_title)
    # Exports before version 0.6 give the namespace only in the title.
    stated = page.findtext("{*}ns", "").strip()
    if stated.isdecimal() and int(stated) != namespace:
        namespace, title = int(stated), full_title.partition(":")[2] if int(stated) else full_title
    redirect = page.find("{*}redirect")
    return Page(namespace, title, timestamp, text, None if redirect is None else redirect.get("title", ""))


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]
