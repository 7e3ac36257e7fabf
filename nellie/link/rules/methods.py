"""Runs one [[link.pairs]] entry on its two sources."""

import json
from dataclasses import dataclass, field

import polars as pl

from nellie.link.rules import keys, rule_mining
from nellie.link.rules.language.declarations import parse_declaration
from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.evidence import as_list, item, measure_items
from nellie.link.rules.language.execution import Executor
from nellie.link.rules.language.parser import parse_specification
from nellie.link.rules.language.syntax import Specification, at_least, written
from nellie.link.rules.learners.learn import Learned, learn
from nellie.link.rules.learners.partners import fit_partners
from nellie.link.rules.scope import Classes, classes_of_examples, equivalent_classes
from nellie.link.rules.settings import PairMethod, Strategy
from nellie.link.rules.strategies import thinned
from nellie.rdf.tables import LINKS, MAPPINGS, Source
from nellie.system.progress import Progress, silent

_RULES_SHOWN = 10
_RULES_AS_EVIDENCE = 3


@dataclass
class EntryResult:
    """`covered` are the entities that the entry speaks for. `rules` are the rules used, for people."""

    covered: pl.Series
    links: pl.DataFrame = field(default_factory=LINKS.to_frame)
    mappings: pl.DataFrame = field(default_factory=MAPPINGS.to_frame)
    rules: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    comparisons: int = 0


def run_entry(
    entry: PairMethod,
    left: Source,
    right: Source,
    examples: pl.DataFrame,
    mappings: pl.DataFrame,
    progress: Progress = silent,
) -> EntryResult:
    """`examples` are DECISIONS in either direction. `mappings` run from `left` to `right`."""
    run = _EntryRun(entry, left, right, examples)
    if entry.method == "specification":
        run.specified()
    elif entry.method == "keys":
        run.keyed()
    elif entry.method == "rule-mining":
        run.mined()
    else:
        run.learned(mappings, progress)
    run.result.links = strongest(run.result.links)
    return run.result


def strongest(links: pl.DataFrame) -> pl.DataFrame:
    """One link for each pair of entities, whichever way round and however often it was found."""
    ends = pl.struct(low=pl.min_horizontal("left", "right"), high=pl.max_horizontal("left", "right"))
    ranked = links.sort(-pl.col("confidence"), "left", "method", "evidence")
    return ranked.filter(ends.is_first_distinct()).sort("left", "right")


class _EntryRun:
    def __init__(self, entry: PairMethod, left: Source, right: Source, examples: pl.DataFrame) -> None:
        self._entry, self._sources = entry, (left, right)
        self._classes = Classes(left, entry.prefixes), Classes(right, entry.prefixes)
        self._named = entry.classes and (
            self._classes[0].names.term(entry.classes[0]),
            self._classes[1].names.term(entry.classes[1]),
        )
        self._scope = self._executor(self._named)
        self._examples = examples_within(examples, self._scope)
        self.result = EntryResult(pl.concat([self._scope.left.ids, self._scope.right.ids]))

    def specified(self) -> None:
        specification = at_least(parse_specification(self._entry.specification or ""), self._entry.threshold or 0)
        matches = thinned(self._scope.matches(specification), self._entry.strategies or ())
        self.result.warnings += self._scope.warnings(specification)
        self._add(self._scope, matches, measure_items(self._scope, specification, matches))
        self.result.rules.append(written(specification))

    def keyed(self) -> None:
        entry = self._entry
        self._add(self._scope, *keys.match_keys(entry, self._scope))
        self.result.warnings += self._scope.warnings(keys.key_specification(entry))
        joined = (" or " if entry.consistency == "union" else " and ").join(f"x.{a} = y.{b}" for a, b in entry.keys)
        self.result.rules.append(", then ".join([joined, *(entry.strategies or ())]))

    def mined(self) -> None:
        miner, known = rule_mining.Miner(self._scope.left, self._scope.right), self._examples
        if self._entry.examples and not self._has_examples():
            return
        seeds = self._scope.positions(known.filter("same")) if self._entry.examples else miner.lightweight_seeds()
        threshold = rule_mining.LINK_CONFIDENCE if self._entry.threshold is None else self._entry.threshold
        mined = miner.mine(seeds, self._scope.positions(known.filter(~pl.col("same"))), threshold)
        matches = thinned(mined.matches, self._entry.strategies or ())
        rules = [pl.col("rules").list.get(place, null_on_oob=True) for place in range(_RULES_AS_EVIDENCE)]
        items = [
            pl.when(rule.is_not_null()).then(item("the mined rule " + rule.struct[0] + " holds", rule.struct[1]))
            for rule in rules
        ]
        self._add(self._scope, matches, [matches.select(each).to_series() for each in items])
        self.result.comparisons += sum(rule.pairs.height for rule in mined.rules)
        self.result.rules += [f"{rule} (confidence {rule.confidence:.3f})" for rule in mined.rules[:_RULES_SHOWN]]
        if len(mined.rules) > _RULES_SHOWN:
            self.result.rules.append(f"and {len(mined.rules) - _RULES_SHOWN} more mined rules")
        if matches.is_empty():
            self.result.warnings.append(f"no rule mined from {seeds.height:,} seed links is sure enough for a link")
        why = json.dumps([{"text": "many sure matching rules compare these properties", "weight": 1.0}])
        rows = [
            (*pair, *self._entry.sources, "rule-mining", confidence, why, "property", True, False)
            for pair, confidence in sorted(mined.properties.items())
            if pair[0] != pair[1]
        ]
        self.result.mappings = pl.DataFrame(rows, MAPPINGS, orient="row")

    def learned(self, mappings: pl.DataFrame, progress: Progress) -> None:
        if self._entry.examples and not self._has_examples():
            return
        if self._named:
            class_pairs = [self._named]
        elif self._entry.examples:
            class_pairs = classes_of_examples(self._examples.filter("same"), *self._classes)
        else:
            class_pairs = equivalent_classes(mappings, *self._classes)
        scopes: list[tuple[str, str] | None] = [*class_pairs] or [None]
        for classes in scopes:
            progress(f"learning a specification for {self._describe(classes)}")
            self._learn(classes)

    def _learn(self, classes: tuple[str, str] | None) -> None:
        entry, executor = self._entry, self._executor(classes)
        examples = examples_within(self._examples, executor) if entry.examples else None
        if examples is None and (size := min(len(executor.left), len(executor.right))) < entry.min_class_size:
            self.result.warnings.append(
                f"{self._describe(classes)} are not linked: {size} entities are too few to learn from without "
                f"examples; lower min_class_size ({entry.min_class_size}) or give examples"
            )
            return
        if not (learned := learn(entry, executor.left, executor.right, examples)):
            self.result.warnings.append(
                f"{self._describe(classes)} are not linked: no properties with similar values were found; "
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
        self._add(executor, matches, measure_items(executor, learned.specification, matches))
        heading = f"# {entry.method}, {learned.quality()}; this entry pins it"
        self.result.rules.append(f"{heading}\n{self._pinned(classes, learned.specification, strategies)}")

    def _pinned(self, classes: tuple[str, str] | None, rule: Specification, strategies: tuple[Strategy, ...]) -> str:
        entry = self._entry
        values = {
            "sources": entry.sources,
            "classes": classes and self._class_names(classes),
            "left_properties": entry.left_properties,
            "right_properties": entry.right_properties,
            "specification": written(rule),
            "strategies": strategies,
            **{f"prefixes.{json.dumps(prefix)}": iri for prefix, iri in entry.prefixes.items()},
        }
        lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items() if value)
        return "\n".join(["[[link.pairs]]", *lines])

    def _has_examples(self) -> bool:
        if not (found := self._examples["same"].any()):
            self.result.warnings.append(
                f"nothing is learned: none of the examples ({', '.join(self._entry.examples)}) links "
                f"{self._describe(self._named)}"
            )
        return found

    def _executor(self, classes: tuple[str, str] | None) -> Executor:
        entry = self._entry
        declared = entry.left_properties, entry.right_properties
        left, right = (
            Entities(source.name, source.triples, known.members(term), [*map(parse_declaration, texts)], entry.prefixes)
            for source, known, term, texts in zip(
                self._sources, self._classes, classes or (None, None), declared, strict=True
            )
        )
        return Executor(left, right, self_links=False)

    def _class_names(self, classes: tuple[str, str]) -> list[str]:
        return [known.names.shortest(term) for known, term in zip(self._classes, classes, strict=True)]

    def _describe(self, classes: tuple[str, str] | None) -> str:
        names = self._class_names(classes) if classes else ["the entities", "those"]
        return " and ".join(f"{name} of {source}" for name, source in zip(names, self._entry.sources, strict=True))

    def _add(self, executor: Executor, matches: pl.DataFrame, items: list[pl.Series]) -> None:
        links = matches.with_columns(
            left=executor.left.ids.gather(matches["left"]),
            right=executor.right.ids.gather(matches["right"]),
            left_source=pl.lit(executor.left.source),
            right_source=pl.lit(executor.right.source),
            method=pl.lit(self._entry.method),
            confidence=pl.col("score").clip(0, 1).round_sig_figs(6),
            evidence=as_list(items),
        )
        self.result.links = pl.concat([self.result.links, links.select(LINKS.names())])
        self.result.comparisons += executor.comparisons


def examples_within(examples: pl.DataFrame, scope: Executor) -> pl.DataFrame:
    """The examples between these entities, turned to run from left to right. A rejection outranks the rest."""
    both_ways = pl.concat([examples, examples.select(left="right", right="left", same="same")])
    inside = pl.col("left").is_in(scope.left.ids.implode()) & pl.col("right").is_in(scope.right.ids.implode())
    return both_ways.filter(inside, pl.col("left") != pl.col("right")).group_by("left", "right").min().sort(pl.all())
