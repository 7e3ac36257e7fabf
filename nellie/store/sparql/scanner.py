"""Splits SPARQL into tokens: enough to find its IRIs, its data set and its depth. Oxigraph does the parsing."""

import re
from dataclasses import dataclass
from urllib.parse import urljoin

_LETTER = r"\w\u00b7\u0300-\u036f\u0370-\u1fff\u200c\u200d\u203f\u2040\u2070-\u218f\u2c00-\ud7ff\U00010000-\U000effff"
_LOCAL = rf"(?:[{_LETTER}:-]++|%[0-9A-Fa-f]{{2}}|\\[_~.!$&'()*+,;=/?#@%-])"
# A string that is never closed runs to the end, which keeps the scan linear.
_TOKEN = re.compile(
    r"""(?P<iri><(?:[^<>"{}|^`\\\x00-\x20]++|\\[uU])*+>)"""
    r"|(?P<variable>[?$]\w++)"
    r"|(?P<comment>#[^\r\n]*+)"
    r'''|(?P<string>"""(?:[^"\\]++|\\.|"(?!""))*+(?:""")?|"(?:[^"\\]++|\\.)*+"?'''
    r"""|'''(?:[^'\\]++|\\.|'(?!''))*+(?:''')?|'(?:[^'\\]++|\\.)*+'?)"""
    r"|(?P<tag>@[A-Za-z0-9-]++)"
    rf"|(?P<name>(?:[^\W\d][\w.-]{{0,200}}+(?<!\.))?:(?:{_LOCAL}|\.++(?={_LOCAL}))*+)"
    r"|(?P<word>[^\W\d]\w*+)"
    r"|(?P<number>(?:\d*+\.\d++|\d++(?:\.(?=[eE][+-]?\d))?)(?:[eE][+-]?\d++)?)"
    r"|(?P<mark>\^\^|<<|>>|\S)",
    re.DOTALL,
)
_LESS_THAN = re.compile(r"(?P<mark><)")
_CODE_POINT = re.compile(r"\\u([0-9A-Fa-f]{4})|\\U(000[0-9A-Fa-f]{5})")
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_OPENING, _CLOSING = {"{", "(", "[", "<<"}, {"}", ")", "]", ">>"}
_OPERATORS, _SEPARATORS = {*"+*/!|"}, {*",;{}"}
_TERM_WORDS = {"A", "TRUE", "FALSE", "UNDEF"}

Token = re.Match[str]


@dataclass(frozen=True)
class Scanned:
    """A query or update, split into tokens.

    `tokens` begin after the prologue. `words` has each token's text, keywords in upper case.
    """

    text: str
    base: str | None
    prefixes: dict[str, str]
    tokens: list[Token]
    words: list[str]

    def iri(self, position: int) -> str | None:
        """The IRI that the token there spells, if it spells one."""
        if position >= len(self.tokens):
            return None
        token = self.tokens[position]
        if token.lastgroup == "iri":
            return _resolve(token[0], self.base)
        if token.lastgroup == "name":
            prefix, _, local = token[0].partition(":")
            if prefix in self.prefixes:
                return self.prefixes[prefix] + local.replace("\\", "")
        return None

    def word(self, position: int) -> str:
        return self.words[position] if 0 <= position < len(self.words) else ""

    def depth(self) -> int:
        deepest = depth = 0
        for word in self.words:
            if word in _OPENING:
                depth += 1
                deepest = max(deepest, depth)
            elif word in _CLOSING:
                depth -= 1
        return deepest

    def longest_chain(self) -> int:
        """The most operators in one expression or path."""
        longest = length = 0
        for word in self.words:
            length = 0 if word in _SEPARATORS else length + (word in _OPERATORS)
            longest = max(longest, length)
        return longest

    def dataset(self) -> tuple[list[str], list[str]]:
        """The graphs after FROM, and those after FROM NAMED."""
        default, named = [], []
        for position in (position for position, word in enumerate(self.words) if word == "FROM"):
            if graph := self.iri(position + 1):
                default.append(graph)
            elif self.word(position + 1) == "NAMED" and (graph := self.iri(position + 2)):
                named.append(graph)
        return default, named

    def replaced(self, replacements: dict[int, str]) -> str:
        """The text with other spellings for the tokens at these positions."""
        parts, done = [], 0
        for position in sorted(replacements):
            parts += [self.text[done : self.tokens[position].start()], replacements[position]]
            done = self.tokens[position].end()
        return "".join([*parts, self.text[done:]])


def scan(text: str, base: str | None = None) -> Scanned:
    tokens, words = _tokens(text)
    prefixes: dict[str, str] = {}
    start = 0
    while start + 2 < len(words):
        first, second, third = words[start : start + 3]
        if first == "PREFIX":
            prefixes[second[:-1]] = _resolve(third, base)
            start += 3
        elif first == "BASE":
            base = _resolve(second, base)
            start += 2
        elif first == "VERSION":
            start += 2
        elif first.upper() == "PREFIX:":
            prefixes[""] = _resolve(second, base)
            start += 2
        else:
            break
    return Scanned(text, base, prefixes, tokens[start:], words[start:])


def _tokens(text: str) -> tuple[list[Token], list[str]]:
    """The tokens and their words. After an operand in an expression, `<` compares and does not open an IRI."""
    tokens: list[Token] = []
    words: list[str] = []
    # What each open bracket holds: the "clauses" of a query, "terms" and patterns, or an "expression".
    holds, at = ["clauses"], 0
    while token := _TOKEN.search(text, at):
        if holds[-1] == "expression" and token[0][0] == "<" and _ends_operand(tokens[-1], words[-1]):
            token = _LESS_THAN.match(text, token.start()) or token
        at, word = token.end(), token[0].upper() if token.lastgroup == "word" else token[0]
        if token.lastgroup == "comment":
            continue
        if word == "(":
            holds.append("expression" if _opens_expression(holds[-1], tokens, words) else "terms")
        elif word == "{":
            holds.append("terms")
        elif word in {")", "}"} and len(holds) > 1:
            holds.pop()
        elif word == "SELECT":
            holds[-1] = "clauses"
        tokens.append(token)
        words.append(word)
    return tokens, words


def _ends_operand(token: Token, word: str) -> bool:
    return token.lastgroup not in {"mark", "word"} or word in {")", "}", ">>", "TRUE", "FALSE"}


def _opens_expression(outer: str, tokens: list[Token], words: list[str]) -> bool:
    """Whether a parenthesis after these tokens does. Among patterns it may open a list, a path or a row instead."""
    if outer != "terms":
        return words[-1:] != ["<<"]
    return (tokens[-1].lastgroup == "word" and words[-1] not in _TERM_WORDS) or words[-2:-1] == ["FILTER"]


def _resolve(spelling: str, base: str | None) -> str:
    iri = spelling[1:-1]
    if "\\" in iri:
        iri = _CODE_POINT.sub(lambda found: chr(int(found[1] or found[2], 16)), iri)
    if base is None or _SCHEME.match(iri):
        return iri
    try:
        # urljoin drops an empty fragment, with which a namespace may end.
        return urljoin(base, iri).rstrip("#") + ("#" if iri.endswith("#") else "")
    except ValueError:
        return iri
