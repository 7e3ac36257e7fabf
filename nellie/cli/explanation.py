"""An explanation as text."""

from collections import Counter

from nellie.cli.terminal import columns
from nellie.rdf.iris import bare, shorten
from nellie.rdf.vocabulary import SPELLING, XSD
from nellie.reports import Entity, Explanation, Link, Value


def explanation_lines(explanation: Explanation) -> list[str]:
    lines = []
    if explanation.verdict:
        lines += [explanation.verdict, *_links(explanation.links)]
    for entity in explanation.entities:
        lines += ["", *_entity(entity)] if lines else _entity(entity)
    return lines


def _entity(entity: Entity) -> list[str]:
    describing = Counter(source for sources in entity.members.values() for source in sources)
    shared = {source for source, members in describing.items() if members > 1}
    sections = {
        "IRIs": columns((member, ", ".join(sources)) for member, sources in entity.members.items()),
        "Links": _links(entity.links),
        "Doubtful, not fused": _links(entity.candidates),
        "Removed": [
            line
            for removal in entity.removals
            for line in (f"  {removal.subject} {shorten(removal.property)} {removal.object}", f"    {removal.reason}")
        ],
        "Values": columns(
            (shorten(value.property), f"{_spelled(value.value)}  {_origin(value, shared)}") for value in entity.values
        ),
    }
    return [entity.canonical, *(line for title, lines in sections.items() if lines for line in (title, *lines))]


def _links(links: list[Link]) -> list[str]:
    lines = []
    for link in links:
        lines.append(f"  {link.left} and {link.right} ({link.method}, confidence {link.confidence:.2f})")
        lines += [f"    {'-' if evidence.weight < 0 else '+'} {evidence.text}" for evidence in link.evidence]
    return lines


def _spelled(term: str) -> str:
    if term.startswith("<") and not term.startswith("<<"):
        return shorten(bare(term))
    text, marker, datatype = term.rpartition(f"^^<{XSD}")
    return f"{text}^^xsd:{datatype[:-1]}" if marker and term.endswith(">") else term


def _origin(value: Value, shared: set[str]) -> str:
    """Where a value came from. Its members are named if one of its sources is `shared` by several."""
    if value.enriched:
        return f"[{value.enriched}]"
    origin = f"from {', '.join(value.sources)}" if value.sources else "computed"
    if not shared.isdisjoint(value.sources):
        origin += f" as {', '.join(map(shorten, value.members))}"
    if value.strategy == SPELLING:
        return f"[{origin}; kept in another spelling]"
    if value.strategy:
        return f"[{origin}; {'chosen' if value.kept else 'dropped'} by {value.strategy}]"
    return f"[{origin}]" if value.kept else f"[{origin}; not in the fused graph]"
