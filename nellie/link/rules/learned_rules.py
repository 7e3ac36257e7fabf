"""The link methods that learn a specification for each pair of classes, and link by it."""

import json

from nellie.link.rules.language.evidence import compared_properties, measure_items
from nellie.link.rules.language.syntax import Specification, written
from nellie.link.rules.learners.learn import Learned, Learner, learn
from nellie.link.rules.learners.partners import fit_partners
from nellie.link.rules.scope import classes_of_examples, equivalent_classes
from nellie.link.rules.settings import Strategy
from nellie.link.rules.strategies import thinned
from nellie.link.rules.task import LinkTask, examples_within


def link_by_learning(learner: Learner, task: LinkTask) -> None:
    if task.entry.examples and not task.has_examples():
        return
    if task.named:
        class_pairs = [task.named]
    elif task.entry.examples:
        class_pairs = classes_of_examples(task.examples.filter("same"), *task.classes)
    else:
        class_pairs = equivalent_classes(task.mappings, *task.classes)
    scopes: list[tuple[str, str] | None] = [*class_pairs] or [None]
    for classes in scopes:
        task.progress(f"learning a specification for {task.describe(classes)}")
        _learn(learner, task, classes)


def _learn(learner: Learner, task: LinkTask, classes: tuple[str, str] | None) -> None:
    entry, executor = task.entry, task.executor(classes)
    examples = examples_within(task.examples, executor) if entry.examples else None
    if examples is None and (size := min(len(executor.left), len(executor.right))) < entry.min_class_size:
        task.result.warnings.append(
            f"{task.describe(classes)} are not linked: {size} entities are too few to learn from without "
            f"examples; lower min_class_size ({entry.min_class_size}) or give examples"
        )
        return
    if not (learned := learn(learner, entry, executor.left, executor.right, examples)):
        task.result.warnings.append(
            f"{task.describe(classes)} are not linked: no properties with similar values were found; "
            "lower coverage, or name them in left_properties and right_properties"
        )
        return
    if entry.strategies is None and examples is not None:
        fitted = fit_partners(executor, learned.specification, examples)
        rule, strategies, matches = fitted.specification, fitted.strategies, fitted.matches
        learned = Learned(rule, fitted.f_measure, int(examples["same"].sum()))
    else:
        # Without examples, learning has already taken links to be one to one.
        strategies = ("max-confidence",) if entry.strategies is None else entry.strategies
        matches = thinned(executor.matches(learned.specification), strategies)
    task.add(
        executor,
        matches,
        measure_items(executor, learned.specification, matches),
        compared_properties(executor, learned.specification),
    )
    heading = f"# {entry.method}, {learned.quality()}; this entry pins it"
    task.result.rules.append(f"{heading}\n{_pinned(task, classes, learned.specification, strategies)}")


def _pinned(
    task: LinkTask, classes: tuple[str, str] | None, rule: Specification, strategies: tuple[Strategy, ...]
) -> str:
    entry = task.entry
    values = {
        "sources": entry.sources,
        "classes": classes and task.class_names(classes),
        "left_properties": entry.left_properties,
        "right_properties": entry.right_properties,
        "specification": written(rule),
        "strategies": strategies,
        **{f"prefixes.{json.dumps(prefix)}": iri for prefix, iri in entry.prefixes.items()},
    }
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items() if value)
    return "\n".join(["[[link.pairs]]", *lines])
