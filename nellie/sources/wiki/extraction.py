"""Reads one page: its redirect, or its infoboxes, abstract, categories and links."""

import html
import re
from collections.abc import Iterator

from nellie.sources.wiki import rows
from nellie.sources.wiki.infobox import INFOBOX_WORD, infobox_class, infobox_facts, text_term, url_term
from nellie.sources.wiki.markup import Renderer, parse, without_links
from nellie.sources.wiki.rows import Fact
from nellie.sources.wiki.site import ARTICLES, CATEGORIES, Page, Site, page_name

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)|[\x00-\x08]", re.DOTALL)
_VERBATIM = re.compile(r"(?is)<(nowiki|pre|math|source|syntaxhighlight)\b[^<>/]*>([^<]*+(?:<(?!/?\1)[^<]*+)*+)</\1\s*>")
_FOOTNOTE = re.compile(r"(?is)<ref\b[^<>]*/>|<ref\b[^<>]*>[^<]*+(?:<(?!/?ref\b)[^<]*+)*+</ref\s*>")
_STRUCTURE = re.compile(r"\{\{|\}\}|^==.*==[ \t]*$", re.MULTILINE)
_LINK = re.compile(r"\[\[([^\[\]{}|\n]+)(?:\|([^\[\]]*)\]\]|\||\]\])")
_URL = re.compile(r"(?i)(?:\b(?:https?|ftp):|(?<=\[))//[^\s<>\[\]{}|\"]+")
_REDIRECT = re.compile(r"\s*#(\w+)\s*:?\s*\[\[([^\[\]|]+)")
_DISAMBIGUATION = re.compile(
    r"(?i)__DISAMBIG__|\{\{\s*(?:(?:\w+ ){0,2}disambig(?:uation)?|dab|geodis|hndis|begriffsklärung|homonymie|disambigua"
    r"|desambiguación|desambiguação|ujednoznacznienie|неоднозначность|aimai|消歧义|消歧義)\s*[|}]"
)
_EMPTY_BRACKETS = re.compile(r"\s*\([\s,;]*\)|(?<=\()[\s,;]+|[\s,;]+(?=\))| (?=[,.] )")


def page_facts(page: Page, site: Site) -> list[Fact]:
    """For an article or a category."""
    redirect = _REDIRECT.match(page.text)
    # The keyword is translated, so an unknown one counts only where the wiki says that the page is a redirect.
    if redirect and (page.redirect is not None or redirect[1].lower() == "redirect"):
        return [_redirect(redirect[2], page, site)]
    if page.redirect is not None:
        return [_redirect(page.redirect, page, site)]
    text = _VERBATIM.sub(_inert, _COMMENT.sub("", page.text))
    if _DISAMBIGUATION.search(text):
        return [Fact(rows.SKIPPED)]
    facts = [Fact(rows.EXISTS), *_links(text, page, site)]
    if page.namespace == ARTICLES:
        facts += _description(_FOOTNOTE.sub("", text), page.title, site)
    return list(dict.fromkeys(facts))


def _inert(verbatim: re.Match[str]) -> str:
    is_prose = verbatim[1].lower() == "nowiki"
    return re.sub(r"[\[\]{}|<>':]", lambda sign: f"&#{ord(sign[0])};", verbatim[2]) if is_prose else ""


def _redirect(link: str, page: Page, site: Site) -> Fact:
    target = site.target(link)
    if target is None or target[0] != page.namespace:
        return Fact(rows.SKIPPED)
    return Fact(rows.PART_OF if "#" in link else rows.SYNONYM_OF, value=page_name(*target))


def _links(text: str, page: Page, site: Site) -> Iterator[Fact]:
    for link in _LINK.finditer(text):
        if (target := site.target(link[1])) is None or target == (page.namespace, page.title):
            continue
        if target[0] == CATEGORIES and not link[1].lstrip().startswith(":"):
            yield Fact(rows.IN_CATEGORY, value=page_name(*target))
            # Editors sort the article that a category is about before its members.
            if target[1] == page.title or (link[2] or "")[:1] in (" ", "*"):
                yield Fact(rows.NAMESAKE_OF, value=page_name(*target))
        elif target[0] == page.namespace == ARTICLES:
            yield Fact(rows.LINKS_TO, value=target[1])
    if page.namespace == ARTICLES:
        for url in _URL.findall(text):
            address = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), url.partition("''")[0])
            if term := url_term(address.rstrip(".,;:!?" if "(" in address else ".,;:!?)")):
                yield Fact(rows.EXTERNAL_LINK, value=term)


def _description(text: str, title: str, site: Site) -> Iterator[Fact]:
    renderer = Renderer(site, title)
    lead_end, later_templates = _outline(text)
    lead = parse(text[:lead_end])
    boxes = [(template, infobox_class(template, True, site)) for template in lead.filter_templates(recursive=False)]
    if all(kind is None for _, kind in boxes):
        # An infobox further down is about the page's subject only if it is the page's one infobox.
        later = [box for box in later_templates if INFOBOX_WORD.search(box.partition("|")[0].strip("{ \n"))]
        templates = parse(later[0]).filter_templates(recursive=False) if len(later) == 1 else []
        boxes = [(template, infobox_class(template, False, site)) for template in templates]
    for template, kind in boxes:
        if kind is not None:
            yield from [Fact(rows.INFOBOX, value=kind)] if kind else []
            yield from infobox_facts(template, site, renderer)
    if abstract := _abstract(renderer, text[:lead_end]):
        yield Fact(rows.ABSTRACT, value=text_term(abstract, site.language))


def _outline(text: str) -> tuple[int, list[str]]:
    """Where the lead section ends, and the templates after it. Parsing all of a page would take ten times as long."""
    lead_end, templates, opened = None, [], []
    for mark in _STRUCTURE.finditer(text):
        if mark[0] == "{{":
            opened.append(mark.start())
        elif mark[0] == "}}" and opened:
            start = opened.pop()
            if not opened and lead_end is not None:
                templates.append(text[start : mark.end()])
        elif mark[0] != "}}" and not opened and lead_end is None:
            lead_end = mark.start()
    if lead_end is None:
        # Also where a template is never closed.
        return next((mark.start() for mark in _STRUCTURE.finditer(text) if mark[0][0] == "="), len(text)), []
    return lead_end, templates


def _abstract(renderer: Renderer, lead: str) -> str:
    """The prose before the first heading. Templates that stand on lines of their own are boxes and notices."""
    code = parse(re.sub(r"(?m)^:.*", "", lead))
    nodes = code.nodes
    for template in code.filter_templates(recursive=False):
        place = code.index(template)
        starts_line = place == 0 or str(nodes[place - 1]).endswith("\n")
        if "\n" in template or (starts_line and (place + 1 == len(nodes) or re.match(r" *\n", str(nodes[place + 1])))):
            del nodes[place]
    return _EMPTY_BRACKETS.sub("", without_links(renderer.text(code))).strip()
