"""Lets a query on the fused graph name an entity, class or property by any of its IRIs."""

from collections.abc import Iterator
from dataclasses import dataclass

from pyoxigraph import NamedNode, Store

from nellie.rdf.iris import bare
from nellie.rdf.vocabulary import FUSED_GRAPH, SAME_AS
from nellie.store.sparql.scanner import Scanned

_FUSED, _SAME_AS = NamedNode(bare(FUSED_GRAPH)), NamedNode(bare(SAME_AS))
_NAMES_NO_THING = {"FROM", "NAMED", "GRAPH", "SERVICE", "SILENT", "^^"}


@dataclass(frozen=True)
class _Scope:
    """One group of a query's patterns.

    `fused`: its patterns match the fused graph. `loose`: its terms are values, which any pattern may meet.
    """

    fused: bool
    loose: bool = False


def with_canonical_iris(store: Store, query: Scanned, default_is_fused: bool) -> str:
    scopes = list(_scopes(query, default_is_fused))
    reaches_others = not default_is_fused or any(
        word == "SERVICE" or (word == "GRAPH" and query.iri(position + 1) != _FUSED.value)
        for position, word in enumerate(query.words)
    )
    replacements = {}
    for position, scope in scopes:
        # Whoever asks what an IRI is the same as means that very IRI.
        if not scope.fused or (scope.loose and reaches_others) or query.iri(position + 1) == _SAME_AS.value:
            continue
        if canonical := _canonical(store, query.iri(position)):
            replacements[position] = str(canonical)
    return query.replaced(replacements)


def _scopes(query: Scanned, default_is_fused: bool) -> Iterator[tuple[int, _Scope]]:
    """The position of each IRI that names a thing, with the scope that it stands in."""
    stack = [_Scope(default_is_fused)]
    in_values = False
    for position, word in enumerate(query.words):
        if word == "{":
            stack.append(_Scope(stack[-1].fused, loose=True) if in_values else _group(query, position, stack[-1]))
            in_values = False
        elif word == "(":
            is_call = (
                position > 0 and query.tokens[position - 1].lastgroup == "word" and query.word(position - 1) != "A"
            )
            stack.append(_Scope(stack[-1].fused, stack[-1].loose or is_call))
        elif word in {"}", ")"} and len(stack) > 1:
            stack.pop()
        elif word == "VALUES":
            in_values = True
        elif query.tokens[position].lastgroup in {"iri", "name"} and query.word(position - 1) not in _NAMES_NO_THING:
            yield position, stack[-1]


def _group(query: Scanned, opening: int, outer: _Scope) -> _Scope:
    if query.word(opening - 2) == "GRAPH":
        return _Scope(query.iri(opening - 1) == _FUSED.value)
    # A template keeps the words that its author chose.
    if query.word(opening - 1) == "CONSTRUCT" or query.word(opening - 2) in {"SERVICE", "SILENT"}:
        return _Scope(fused=False)
    return _Scope(outer.fused)


def _canonical(store: Store, iri: str | None) -> NamedNode | None:
    try:
        alias = NamedNode(iri or "")
    except ValueError:
        return None
    for quad in store.quads_for_pattern(alias, _SAME_AS, None, _FUSED):
        if isinstance(quad.object, NamedNode):
            return quad.object
    return None
