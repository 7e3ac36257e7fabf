"""Applies enrichment steps in order."""

from collections.abc import Callable

from nellie.enrich.conformation import conform_authority, conform_predicates
from nellie.enrich.dereferencing import dereference
from nellie.enrich.filtering import keep_part
from nellie.enrich.graph import Graph, Surroundings
from nellie.enrich.linking import link
from nellie.enrich.mentions import find_entities
from nellie.enrich.settings import Kind, Step

_FUNCTIONS: dict[Kind, Callable[[Graph, Step, int, Surroundings], Graph]] = {
    "dereference": dereference,
    "link": link,
    "entities": find_entities,
    "authority": conform_authority,
    "predicate": conform_predicates,
    "filter": keep_part,
}


def apply_step(graph: Graph, step: Step, number: int, around: Surroundings) -> Graph:
    """The graph after one enrichment step. `number` is the step's place in its pipeline, from 1."""
    return _FUNCTIONS[step.step](graph, step, number, around)
