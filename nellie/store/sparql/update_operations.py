"""Splits a SPARQL update into its operations, and each into its templates, pattern and graphs.

Templates and patterns stay text, for Oxigraph to parse. Whatever is not understood here is an error.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from nellie.errors import QueryError
from nellie.store.sparql.scanner import Scanned, scan


@dataclass
class Modify:
    """Any form of DELETE and INSERT. The two DATA forms have no `where`; `graph` is the one after WITH."""

    prologue: str
    delete: str | None = None
    insert: str | None = None
    where: str | None = None
    graph: str | None = None
    using: list[str] = field(default_factory=list)
    using_named: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Manage:
    """CLEAR, DROP, CREATE, ADD, COPY or MOVE. A graph is an IRI, or one of the words DEFAULT, NAMED and ALL."""

    verb: str
    silent: bool
    target: str
    source: str | None = None


def operations(update: Scanned) -> Iterator[Modify | Manage]:
    """The operations of an update that is known to be valid SPARQL."""
    if update.tokens and update.word(0) not in {"BASE", "VERSION", "PREFIX:"}:
        prologue = update.text[: update.tokens[0].start()]
        for outline, groups in _outlines(update):
            if (head := replace(scan(outline), base=update.base, prefixes=update.prefixes)).words:
                yield _Parser(head, groups).operation(prologue)


def _outlines(update: Scanned) -> Iterator[tuple[str, list[str]]]:
    """For each operation its text with every outermost group left empty, and the texts of those groups."""
    outline, groups, depth, done = "", list[str](), 0, update.tokens[0].start()
    for word, token in zip(update.words, update.tokens, strict=True):
        depth += (word == "{") - (word == "}")
        if word == "{" and depth == 1:
            outline, done = f"{outline}{update.text[done : token.start()]}{{}}", token.start()
        elif word == "}" and depth == 0:
            groups.append(update.text[done : token.end()])
            done = token.end()
        elif word == ";" and depth == 0:
            yield outline + update.text[done : token.start()], groups
            outline, groups, done = "", [], token.end()
    if depth:
        raise _unclear()
    yield outline + update.text[done:], groups


class _Parser:
    def __init__(self, head: Scanned, groups: list[str]) -> None:
        self._head, self._groups, self._at = head, iter(groups), 0

    def operation(self, prologue: str) -> Modify | Manage:
        verb = self._head.word(0)
        operation = self._modify(prologue) if verb in {"WITH", "DELETE", "INSERT"} else self._manage(verb)
        if self._at != len(self._head.words):
            raise _unclear()
        return operation

    def _modify(self, prologue: str) -> Modify:
        if self._take("INSERT", "DATA"):
            return Modify(prologue, insert=self._group())
        if self._take("DELETE", "DATA"):
            return Modify(prologue, delete=self._group())
        if self._take("DELETE", "WHERE"):
            pattern = self._group()
            return Modify(prologue, delete=pattern, where=pattern)
        modify = Modify(prologue, graph=self._iri() if self._take("WITH") else None)
        modify.delete = self._group() if self._take("DELETE") else None
        modify.insert = self._group() if self._take("INSERT") else None
        while self._take("USING"):
            (modify.using_named if self._take("NAMED") else modify.using).append(self._iri())
        if not self._take("WHERE"):
            raise _unclear()
        modify.where = self._group()
        return modify

    def _manage(self, verb: str) -> Manage:
        if verb not in {"CLEAR", "DROP", "CREATE", "ADD", "COPY", "MOVE"}:
            raise _unclear()
        self._take(verb)
        silent, first = self._take("SILENT"), self._graph()
        return Manage(verb, silent, self._graph(), first) if self._take("TO") else Manage(verb, silent, first)

    def _graph(self) -> str:
        for word in ("DEFAULT", "NAMED", "ALL"):
            if self._take(word):
                return word
        self._take("GRAPH")
        return self._iri()

    def _iri(self) -> str:
        if (iri := self._head.iri(self._at)) is None:
            raise _unclear()
        self._at += 1
        return iri

    def _group(self) -> str:
        if not self._take("{", "}"):
            raise _unclear()
        return next(self._groups)

    def _take(self, *words: str) -> bool:
        found = tuple(self._head.words[self._at : self._at + len(words)]) == words
        self._at += len(words) * found
        return found


def _unclear() -> QueryError:
    return QueryError("The update cannot be split into its operations. Put spaces around its keywords and operators.")
