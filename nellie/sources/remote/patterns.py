"""The graph patterns from which queries to an endpoint are put together."""

import re

from nellie.sources.remote.results import NODE_ID
from nellie.sources.remote.selection import Selection
from nellie.sources.settings import SourceSettings


class Patterns:
    """Writes the triple patterns of queries to an endpoint.

    With `any_graph`, a triple matches in a named graph as well as in the default graph.
    """

    def __init__(self, settings: SourceSettings, any_graph: bool) -> None:
        self.dataset = " ".join(f"FROM <{graph}>" for graph in settings.graphs)
        self._classes, self._any_graph = settings.classes, any_graph

    def everything(self) -> Selection:
        return Selection(self._triple("?s", "?p", "?o"), dataset=self.dataset)

    def members(self) -> str:
        """Binds ?root to the members of the source's classes. Empty if the source names none."""
        classes = " ".join(f"<{iri}>" for iri in self._classes)
        return classes and f"VALUES ?class {{ {classes} }} {self._triple('?root', 'a', '?class')}"

    def holders_of_blank_nodes(self) -> str:
        """Binds ?root to each IRI that points to a blank node, and each blank node to which nothing points."""
        return (
            f"{self.members()} {self._triple('?root', '?has', '?value')} FILTER(isBlank(?root) || isBlank(?value)) "
            f"FILTER(!isBlank(?root) || NOT EXISTS {{ {self._triple('?holder', '?holds', '?root')} }})"
        )

    def descriptions(self, roots: str, depth: int) -> Selection:
        """The triples of each ?root, and of the blank nodes up to `depth` steps from it."""
        return Selection(" UNION ".join(self.level(roots, steps) for steps in range(depth + 1)), dataset=self.dataset)

    def level(self, roots: str, steps: int) -> str:
        """The triples of the blank nodes that are exactly `steps` from a ?root."""
        nodes = ["?root", *(f"?node{step}" for step in range(steps))]
        path = "".join(
            f"{self._triple(nodes[step], f'?step{step}', nodes[step + 1])} FILTER({_is_blank(nodes[step + 1])}) "
            for step in range(steps)
        )
        level = f"{{ {roots} {path}{self._triple(nodes[-1], '?p', '?o')} }}"
        return re.sub(rf"(?<=[ (]){re.escape(nodes[-1])}\b", "?s", level)

    def _triple(self, subject: str, predicate: str, value: str) -> str:
        triple = f"{subject} {predicate} {value} ."
        if not self._any_graph:
            return triple
        return f"{{ {triple} }} UNION {{ GRAPH ?graph_{predicate.lstrip('?')} {{ {triple} }} }}"


def _is_blank(variable: str) -> str:
    return f'isBlank({variable}) || (isIRI({variable}) && STRSTARTS(STR({variable}), "{NODE_ID}"))'
