"""Turns wikitext into the text that a reader sees, with its links marked.

Templates cannot be run without the wiki, so the common ones are told by their name or by their arguments.
"""

import re

import mwparserfromhell
from mwparserfromhell.nodes import ExternalLink, HTMLEntity, Node, Tag, Template, Text, Wikilink
from mwparserfromhell.wikicode import Wikicode

from nellie.sources.wiki.notation import notation_of
from nellie.sources.wiki.site import ARTICLES, Site

# A link is OPEN, its target, SHOWN, its text, CLOSE. The target is a title, or a URL after a space.
OPEN, SHOWN, CLOSE = "\x01", "\x02", "\x03"
LINK = re.compile(f"{OPEN}([^{SHOWN}]*){SHOWN}([^{CLOSE}]*){CLOSE}")

_STYLE = re.compile(r"''+|__[A-Z]+__")
_BREAKING_TAGS = {"br", "li", "dd", "dt", "p", "div", "hr"}
_HIDDEN_TAGS = {"table", "gallery", "ref", "references", "math", "imagemap", "timeline", "score", "style", "script"}
_NOTES = re.compile(r"efn|refn|sfn|cite|citation|note|harv|ref\b|#|ipa|flagicon|map caption")
_LISTS = re.compile(r".*list.*|ubl|liste.*")
_WRAPPERS = re.compile(r"no(wrap|bold|italic|br)|small(er)?|big(ger)?|cent(er|re)|longitem|abbr|nihongo|marriage")
_LANGUAGES = re.compile(r"lang(ue)?(-.+)?|native name|transl")
_COUNTRIES = re.compile(r"flag(country|u)?|pays")
_SHIP_PREFIXES = re.compile(r"[A-Z]{1,3}S")
_SIGNS = {"ndash": "–", "mdash": "—", "snd": " – ", "spaced ndash": " – ", "nbsp": " ", "'": "'", "·": "\n", "!": "|"}


def parse(wikitext: str) -> Wikicode:
    # Unbalanced quotes would otherwise swallow the end of a template.
    code: Wikicode = mwparserfromhell.parse(wikitext, skip_style_tags=True)
    return code


def without_links(marked: str) -> str:
    return " ".join(LINK.sub(r"\2", marked).split())


def template_name(template: Template) -> str:
    return " ".join(str(template.name).replace("_", " ").split())


class Renderer:
    def __init__(self, site: Site, title: str) -> None:
        self._site, self._title = site, title
        self._notation = notation_of(site.language)

    def text(self, code: Wikicode) -> str:
        """The items of a list are on lines of their own."""
        return "".join(map(self._node, code.nodes))

    def _node(self, node: Node) -> str:
        if isinstance(node, Text):
            return _STYLE.sub("", node.value)
        if isinstance(node, HTMLEntity):
            character: str = node.normalize()
            return character if character.isprintable() else " "
        if isinstance(node, Wikilink):
            return self._link(node)
        if isinstance(node, ExternalLink):
            shown = without_links(self.text(node.title)) if node.title else ""
            return f"{OPEN} {node.url}{SHOWN}{shown}{CLOSE}"
        if isinstance(node, Tag):
            name = str(node.tag).lower()
            inner = "" if name in _HIDDEN_TAGS or not node.contents else self.text(node.contents)
            return f"\n{inner}" if name in _BREAKING_TAGS else inner
        return self._template(node) if isinstance(node, Template) else ""

    def _link(self, link: Wikilink) -> str:
        written = str(link.title).strip()
        target = self._site.target(written)
        shown = without_links(self.text(link.text or link.title)).removeprefix(":")
        if target and target[0] == ARTICLES:
            return f"{OPEN}{target[1]}{SHOWN}{shown}{CLOSE}"
        # Files, categories and links to other languages do not show in the text.
        return shown if written.startswith(":") or (target is None and link.text) else ""

    def _template(self, template: Template) -> str:
        written = template_name(template)
        name = written.lower()
        if name.startswith("formatnum:"):
            return self._notation.spelled(written.partition(":")[2].strip())
        if name == "pagename":
            return self._title
        if name in _SIGNS or _NOTES.match(name):
            return _SIGNS.get(name, "")
        values = [self.text(parameter.value).strip() for parameter in template.params if str(parameter.name).isdigit()]
        values = [value for value in values if value]
        return self._by_name(written, values) or self._by_arguments(values) if values else ""

    def _by_name(self, written: str, values: list[str]) -> str | None:
        name = written.lower()
        if _LISTS.fullmatch(name):
            return "\n".join(["", *values, ""])
        if _WRAPPERS.fullmatch(name):
            return values[0]
        if _LANGUAGES.fullmatch(name):
            return values[-1]
        if _COUNTRIES.fullmatch(name) and OPEN not in values[0] and (target := self._site.target(values[0])):
            return f"{OPEN}{target[1]}{SHOWN}{values[0]}{CLOSE}"
        if _SHIP_PREFIXES.fullmatch(written):
            return f"{written} {values[0]}"
        return _point(values) if name.startswith("coord") else None

    def _by_arguments(self, values: list[str]) -> str:
        """Dates and quantities look alike under every name and in every language."""
        notation = self._notation
        for text in (".".join(values[:3]), " ".join(values[:3]), values[0]):
            if notation.date(text):
                return text if text == values[0] else notation.date(text) or ""
        spelled = [notation.spelled(value) for value in values]
        for text in (" ".join(spelled[:4]), " ".join(spelled[:2])):
            if notation.quantity(text):
                return text
        if len(values) <= 2 and notation.number(spelled[0]) is not None and not values[-1].isdigit():
            return " ".join(spelled)
        return values[0] if len(values) == 1 and (OPEN in values[0] or re.fullmatch("[0-9]{4}", values[0])) else ""


def _point(values: list[str]) -> str | None:
    """Decimal degrees, or degrees, minutes and seconds before each of N, S, E and W, as WKT."""
    number = r"-?[0-9]{1,3}(?:\.[0-9]+)?"
    angle = rf"({number}(?: {number}){{0,2}})"
    text = " ".join(values)
    if found := re.match(rf"{angle} ([NS]) {angle} ([EWO])\b", text):
        latitude, longitude = (
            sum(float(part) / 60**place for place, part in enumerate(parts.split())) * (1 if side in "NE" else -1)
            for parts, side in (found.group(1, 2), found.group(3, 4))
        )
    elif found := re.match(rf"({number}) ({number})(?: |$)", text):
        latitude, longitude = map(float, found.groups())
    else:
        return None
    return f"\nPOINT({round(longitude, 6)} {round(latitude, 6)})\n" if abs(latitude) <= 90 else None
