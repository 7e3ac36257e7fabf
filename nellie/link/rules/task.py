"""What a link method is given, and what it gives."""

import json
from dataclasses import dataclass, field

import polars as pl

from nellie.link.rules.language.declarations import parse_declaration
from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.execution import Executor
from nellie.link.rules.scope import Classes
from nellie.link.rules.settings import PairMethod
from nellie.rdf.evidence import listed
from nellie.rdf.tables import LINKS, MAPPINGS, Source
from nellie.system.progress import Progress


@dataclass
class EntryResult:
    """What an entry found: its links, the entities that it speaks for (`covered`), and its `rules` in words."""

    covered: pl.Series
    links: pl.DataFrame = field(default_factory=LINKS.to_frame)
    mappings: pl.DataFrame = field(default_factory=MAPPINGS.to_frame)
    rules: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    comparisons: int = 0


class LinkTask:
    """One entry with its two sources, which a link method is given and adds its links to."""

    def __init__(
        self,
        entry: PairMethod,
        left: Source,
        right: Source,
        examples: pl.DataFrame,
        mappings: pl.DataFrame,
        progress: Progress,
    ) -> None:
        self.mappings, self.progress = mappings, progress
        self.entry, self._sources = entry, (left, right)
        self.classes = Classes(left, entry.prefixes), Classes(right, entry.prefixes)
        self.named = entry.classes and (
            self.classes[0].names.term(entry.classes[0]),
            self.classes[1].names.term(entry.classes[1]),
        )
        self.scope = self.executor(self.named)
        self.examples = examples_within(examples, self.scope)
        self.result = EntryResult(pl.concat([self.scope.left.ids, self.scope.right.ids]))

    def has_examples(self) -> bool:
        if not (found := self.examples["same"].any()):
            self.result.warnings.append(
                f"nothing is learned: none of the examples ({', '.join(self.entry.examples)}) links "
                f"{self.describe(self.named)}"
            )
        return found

    def executor(self, classes: tuple[str, str] | None) -> Executor:
        entry = self.entry
        declared = entry.left_properties, entry.right_properties
        left, right = (
            Entities(source.name, source.triples, known.members(term), [*map(parse_declaration, texts)], entry.prefixes)
            for source, known, term, texts in zip(
                self._sources, self.classes, classes or (None, None), declared, strict=True
            )
        )
        return Executor(left, right, self_links=False)

    def class_names(self, classes: tuple[str, str]) -> list[str]:
        return [known.names.shortest(term) for known, term in zip(self.classes, classes, strict=True)]

    def describe(self, classes: tuple[str, str] | None) -> str:
        names = self.class_names(classes) if classes else ["the entities", "those"]
        return " and ".join(f"{name} of {source}" for name, source in zip(names, self.entry.sources, strict=True))

    def add(self, executor: Executor, matches: pl.DataFrame, items: list[pl.Series], compared: list[list[str]]) -> None:
        links = matches.with_columns(
            left=executor.left.ids.gather(matches["left"]),
            right=executor.right.ids.gather(matches["right"]),
            left_source=pl.lit(executor.left.source),
            right_source=pl.lit(executor.right.source),
            method=pl.lit(self.entry.method),
            confidence=pl.col("score").clip(0, 1).round_sig_figs(6),
            evidence=listed([pl.lit(column) for column in items]),
            compared=pl.lit(json.dumps(compared)),
        )
        self.result.links = pl.concat([self.result.links, links.select(LINKS.names())])
        self.result.comparisons += executor.comparisons


def examples_within(examples: pl.DataFrame, scope: Executor) -> pl.DataFrame:
    """The examples between these entities, turned to run from left to right. A rejection outranks the rest."""
    both_ways = pl.concat([examples, examples.select(left="right", right="left", same="same")])
    inside = pl.col("left").is_in(scope.left.ids.implode()) & pl.col("right").is_in(scope.right.ids.implode())
    return both_ways.filter(inside, pl.col("left") != pl.col("right")).group_by("left", "right").min().sort(pl.all())
