"""Runs a LIMES configuration, and writes its acceptance and review files."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from nellie.errors import ConfigError
from nellie.link.rules.language.execution import Executor
from nellie.link.rules.language.parser import highest_score
from nellie.link.rules.language.syntax import Specification, at_least, atoms, written
from nellie.link.rules.learners.learn import LEARNERS, learn
from nellie.link.rules.settings import PairMethod
from nellie.link.rules.task import examples_within
from nellie.operations.limes.configuration import Condition, Configuration, read_configuration
from nellie.operations.limes.sides import ROW_NAMESPACE, load_side, locate
from nellie.similarity.comparison import reaches
from nellie.steps.link.examples import read_examples
from nellie.system.atomic_files import replacing
from nellie.system.progress import Progress, silent


@dataclass
class LimesReport:
    """What running a LIMES configuration did.

    `files` gives the number of links in each file written. `learned` is empty for a METRIC.
    """

    entities: list[tuple[str, int]]
    learned: str
    files: dict[str, int]
    warnings: list[str]


def run_limes(path: Path, progress: Progress = silent) -> LimesReport:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    try:
        return _run(read_configuration(content), path, progress)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def _run(configuration: Configuration, path: Path, progress: Progress) -> LimesReport:
    rule, sides = configuration.rule, (configuration.source, configuration.target)
    conditions = [condition for condition in (configuration.acceptance, configuration.review) if condition]
    inputs = [*(side.location for side in sides), *(rule.examples if isinstance(rule, PairMethod) else ())]
    _check_files(conditions, [path, *(locate(name, path.parent) for name in inputs)])
    report = LimesReport([], "", {}, list(configuration.warnings))
    loaded = []
    for place, side in enumerate(sides):
        progress(f"reading {side.name}")
        compared = [] if isinstance(rule, PairMethod) else [(atom.left, atom.right)[place] for atom in atoms(rule)]
        used = [field.name for fields in compared for field in fields]
        entities, warnings = load_side(side, used, configuration.prefixes, path.parent, progress)
        loaded.append(entities)
        report.entities.append((side.name, len(entities)))
        report.warnings += warnings
    executor = Executor(*loaded)
    lowest = min(condition.threshold for condition in conditions)
    if isinstance(rule, PairMethod):
        progress("learning a specification")
        rule, quality = _learn(rule, executor, path.parent, report.warnings)
        report.learned = f"{written(rule, (sides[0].variable, sides[1].variable))} ({quality})"
    elif configuration.acceptance.threshold > highest_score(rule) + 1e-9:
        raise ConfigError(f"no score can reach the THRESHOLD of ACCEPTANCE; the highest is {highest_score(rule):g}")
    else:
        rule = at_least(rule, lowest)
    progress("linking")
    matches = executor.matches(rule)
    report.warnings += executor.warnings(rule)
    if below := int((~reaches(matches["score"].to_numpy(), lowest)).sum()):
        report.warnings.append(
            f"{below:,} links of the learned specification score below {lowest:g}, and are in no file"
        )
    links = matches.with_columns(
        left=loaded[0].ids.gather(matches["left"]), right=loaded[1].ids.gather(matches["right"])
    )
    for condition in conditions:
        reaching = reaches(links["score"].to_numpy(), condition.threshold)
        _write(links.filter(reaching), condition, configuration.output)
        report.files[condition.file] = int(reaching.sum())
        links = links.filter(~reaching)
    return report


def _check_files(conditions: list[Condition], inputs: list[Path]) -> None:
    taken = {path.resolve() for path in inputs}
    for condition in conditions:
        path = Path(condition.file).resolve()
        if path in taken:
            raise ConfigError(
                f"writing the FILE {condition.file} would overwrite an input or the other FILE; rename it"
            )
        if not path.parent.is_dir() or (path.exists() and not path.is_file()):
            raise ConfigError(f"the FILE {condition.file} must be a plain file in a folder that exists")
        taken.add(path)


def _learn(entry: PairMethod, executor: Executor, folder: Path, warnings: list[str]) -> tuple[Specification, str]:
    examples = None
    for name in entry.examples:
        given, more = read_examples(locate(name, folder), executor.left.ids, executor.right.ids)
        warnings += more
        examples = examples_within(given, executor)
        if not examples["same"].any():
            raise ConfigError(f"no link in the TRAINING file {name} joins an entity of SOURCE and one of TARGET")
    if not (learned := learn(LEARNERS[entry.method], entry, executor.left, executor.right, examples)):
        raise ConfigError(
            "nothing can be learned: no PROPERTY that enough entities have shares values with the other side"
        )
    return learned.specification, learned.quality()


def _write(links: pl.DataFrame, condition: Condition, output: str) -> None:
    ends = pl.col("left", "right").str.replace(rf"^{ROW_NAMESPACE}\w+/", "<")
    links = links.with_columns(ends, pl.col("score").round(10))
    try:
        with replacing(Path(condition.file)) as draft:
            if output == "csv":
                bare = links.with_columns(pl.col("left", "right").str.strip_chars("<>"))
                bare.write_csv(draft, include_header=False, quote_style="non_numeric")
            elif output == "tab":
                links.write_csv(draft, include_header=False, separator="\t", quote_style="never")
            else:
                triples = links.select("left", p=pl.lit(condition.relation), o="right", end=pl.lit("."))
                triples.write_csv(draft, include_header=False, separator=" ", quote_style="never")
    except OSError as error:
        raise ConfigError(f"the FILE {condition.file} cannot be written: {error.strerror or error}") from None
