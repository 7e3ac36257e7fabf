"""The SPARQL that a SOURCE or TARGET stands for."""

import re
from collections.abc import Iterable

from nellie.errors import ConfigError
from nellie.link.rules.language.names import expanded
from nellie.operations.limes.configuration import Side
from nellie.rdf.iris import full_iri
from nellie.rdf.vocabulary import NELLIE

# Marks, in what an endpoint sends, the entities that meet the restrictions.
SELECTED = f"<{NELLIE}selected>"
_QUOTED_OR_BARE_IRI = re.compile(
    r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|<[^<>\s]*>|(?P<bare>https?://[^\s<>"{}]*[^\s<>"{}.,;)])"""
)


def entities_query(side: Side, prefixes: dict[str, str]) -> str:
    return f"{_prologue(prefixes)}SELECT DISTINCT ?{side.variable} WHERE {{ {_restriction(side)} }}"


def values_query(side: Side, names: Iterable[str], prefixes: dict[str, str]) -> str:
    """One branch for each property, so that rows add up over the properties instead of multiplying."""
    template, branches = [f"?{side.variable} {SELECTED} true ."], []
    for number, path in enumerate(dict.fromkeys(spelled_path(name, prefixes) for name in names)):
        nodes = [f"?{side.variable}", *(f"?nellie_{number}_{step}" for step in range(len(path)))]
        pattern = " ".join(f"{nodes[step]} {predicate} {nodes[step + 1]} ." for step, predicate in enumerate(path))
        template.append(pattern)
        branches.append(f"{{ {pattern} }}")
    where = f"{_restriction(side)} {' UNION '.join(branches)}"
    return f"{_prologue(prefixes)}CONSTRUCT {{ {' '.join(template)} }} WHERE {{ {where} }}"


def spelled_path(name: str, prefixes: dict[str, str]) -> tuple[str, ...]:
    """The predicates of a path, where there is no data yet to look its names up in."""
    next_step = "|".join(["<", "https?://", *(f"{re.escape(prefix)}:" for prefix in prefixes)])
    steps = re.split(rf"/(?![^<>]*>)(?={next_step})", name)
    for step in steps:
        if step == expanded(step, prefixes) and not re.match(r"(?i)https?://|urn:", step):
            raise ConfigError(f"the property {step} needs a PREFIX, or a full IRI")
    try:
        return tuple(f"<{full_iri(expanded(step, prefixes))}>" for step in steps)
    except ValueError as error:
        raise ConfigError(f"the property {error}") from None


def _prologue(prefixes: dict[str, str]) -> str:
    return "".join(f"PREFIX {label}: <{namespace}> " for label, namespace in prefixes.items())


def _restriction(side: Side) -> str:
    """LIMES accepts IRIs without their angle brackets."""
    patterns = (
        _QUOTED_OR_BARE_IRI.sub(lambda found: f"<{found[0]}>" if found["bare"] else found[0], text).rstrip(". \t\n")
        for text in side.restrictions
    )
    return "".join(f"{pattern}\n. " for pattern in patterns)
