"""The link method "specification": a rule that the user wrote."""

from nellie.link.rules.language.evidence import compared_properties, measure_items
from nellie.link.rules.language.parser import parse_specification
from nellie.link.rules.language.syntax import at_least, written
from nellie.link.rules.strategies import thinned
from nellie.link.rules.task import LinkTask


def link_by_specification(task: LinkTask) -> None:
    specification = at_least(parse_specification(task.entry.specification or ""), task.entry.threshold or 0)
    matches = thinned(task.scope.matches(specification), task.entry.strategies or ())
    task.result.warnings += task.scope.warnings(specification)
    task.add(
        task.scope,
        matches,
        measure_items(task.scope, specification, matches),
        compared_properties(task.scope, specification),
    )
    task.result.rules.append(written(specification))
