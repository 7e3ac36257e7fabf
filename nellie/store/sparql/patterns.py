"""Finds a scanned query's triple patterns, and the variables that its IRIs are bound to or compared with.

It checks nothing: in a malformed query it finds what it can, and Oxigraph reports the error.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from nellie.store.sparql.scanner import Scanned

# The groups around a place, outermost first. A subquery starts afresh, as its variables are its own.
Nesting = tuple[int, ...]

_BEFORE_A_GROUP = {"OPTIONAL", "UNION", "MINUS", "LATERAL", "."}


@dataclass(frozen=True)
class Pattern:
    """A triple pattern, by the positions of its tokens. An end that is no single token is None."""

    subject: int | None
    verb: range
    object: int | None
    nesting: Nesting
    semicolon: int | None  # the one before its verb
    quoted: bool  # it stands inside a triple term


@dataclass(frozen=True)
class Constant:
    """An IRI that VALUES or BIND `binds` to a variable, or that an expression compares with one."""

    position: int
    variable: str
    binds: bool
    nesting: Nesting


@dataclass
class Outline:
    patterns: list[Pattern] = field(default_factory=list)
    constants: list[Constant] = field(default_factory=list)


def outline(query: Scanned) -> Outline:
    reader = _Reader(query)
    with suppress(EOFError, RecursionError):
        reader.clauses()
    return reader.found


class _Reader:
    def __init__(self, query: Scanned) -> None:
        self.found = Outline()
        self._query, self._at = query, 0
        self._groups = count(1)
        self._nesting: Nesting = (0,)

    def clauses(self) -> None:
        """A query or subquery, up to its closing brace."""
        while self._peek() != "}":
            word = self._take()
            if word == "{":
                self._group()
            elif word == "(":
                self._expression()
            elif word == "VALUES":
                self._values()

    def _group(self) -> None:
        outer = self._nesting
        self._nesting = (*(() if self._peek() == "SELECT" else outer), next(self._groups))
        while (word := self._peek()) != "}":
            if word == "SELECT":
                self.clauses()
            elif word in _BEFORE_A_GROUP:
                self._take()
            elif word == "VALUES":
                self._take()
                self._values()
            elif word in {"FILTER", "BIND", "GRAPH", "SERVICE", "{"}:
                while (opening := self._take()) not in {"(", "{"}:
                    pass
                self._expression() if opening == "(" else self._group()
            else:
                self._properties(self._node())
        self._take()
        self._nesting = outer

    def _properties(self, subject: int | None) -> None:
        semicolon = None
        while self._is_verb():
            verb = self._verb()
            while True:
                self.found.patterns.append(Pattern(subject, verb, self._node(), self._nesting, semicolon, False))
                self._annotations()
                if not self._skip(","):
                    break
            semicolon = None
            while self._skip(";"):
                semicolon = self._at - 1
            if semicolon is None:
                return

    def _annotations(self) -> None:
        while True:
            if self._skip("~"):
                if self._kind() in {"iri", "name", "variable"} or self._peek() == "[":
                    self._node()
            elif self._peek() == "{" and self._query.word(self._at + 1) == "|":
                self._at += 2
                self._properties(None)
                self._at += 2
            else:
                return

    def _node(self) -> int | None:
        position, kind, word = self._at, self._kind(), self._take()
        if word == "[":
            self._properties(None)
            self._take()
        elif word == "(":
            while not self._skip(")"):
                self._node()
        elif word == "<<":
            self._skip("(")
            self.found.patterns.append(Pattern(self._node(), self._verb(), self._node(), self._nesting, None, True))
            while self._take() != ">>":
                pass
        elif word in {"+", "-"} or (kind == "string" and (self._kind() == "tag" or self._skip("^^"))):
            self._take()
        return position if kind in {"iri", "name", "variable"} else None

    def _is_verb(self) -> bool:
        return self._kind() in {"iri", "name", "variable"} or self._peek() in {"A", "^", "!", "("}

    def _verb(self) -> range:
        start, depth = self._at, 0
        while True:
            word = self._take()
            depth += (word == "(") - (word == ")")
            if depth <= 0 and word not in {"^", "!"}:
                self._skip("*", "+", "?")
                if not self._skip("/", "|"):
                    return range(start, self._at)

    def _values(self) -> None:
        variables = []
        while (word := self._take()) != "{":
            variables += [word[1:]] * (word[0] in "?$")
        cells = count()
        while not self._skip("}"):
            if not self._skip("(", ")"):
                cell, position = next(cells), self._node()
                if position is not None and variables:
                    self.found.constants.append(
                        Constant(position, variables[cell % len(variables)], True, self._nesting)
                    )

    def _expression(self) -> None:
        depth, latest = 1, ""
        while depth:
            position, kind, word = self._at, self._kind(), self._take()
            depth += (word == "(") - (word == ")")
            if word == "{":
                self._group()
            elif kind == "variable":
                latest = word
            elif kind in {"iri", "name"}:
                ahead = [self._query.word(position + step) for step in (1, 2, 3)]
                following = next((word for word in ahead if word not in {"AS", "=", "!", ","}), "")
                variable = following if following.startswith(("?", "$")) else latest
                self.found.constants.append(Constant(position, variable[1:], ahead[0] == "AS", self._nesting))

    def _peek(self) -> str:
        return self._query.word(self._at)

    def _kind(self) -> str | None:
        return self._query.tokens[self._at].lastgroup if self._peek() else None

    def _take(self) -> str:
        if not (word := self._peek()):
            raise EOFError
        self._at += 1
        return word

    def _skip(self, *words: str) -> bool:
        return self._peek() in words and bool(self._take())
