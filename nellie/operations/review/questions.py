"""The next pairs to ask a person about, one by one or as a table to fill in."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl

from nellie.errors import NellieError
from nellie.operations.read.export import output_file
from nellie.operations.read.tables.files import TABLE_WRITERS
from nellie.operations.read.tables.pivot import SEPARATOR
from nellie.operations.read.tables.result import ResultTable
from nellie.operations.review.answer_files import read_answers
from nellie.operations.review.queue import Queue, waiting_pairs
from nellie.operations.review.sides import Pair, describe_pair
from nellie.operations.review.spot_check import draw_spot_check
from nellie.rdf.evidence import in_one_line
from nellie.store.lookup.labels import Things
from nellie.store.versions import Version
from nellie.system.progress import Advance, Progress, silent
from nellie.workspace.decisions import read_decisions
from nellie.workspace.paths import Workspace
from nellie.workspace.settled import Settled

_SUFFIXES = (".csv", ".tsv", ".xlsx")
_SIDES = ("left", "right")
_MOST_PROPERTIES = 30
_OTHERS = "other values"
_LONGEST_CELL = 2000
_OPINION = {"linked": pl.String(), "confidence": pl.Float64(), "why": pl.String(), "evidence": pl.String()}


def next_pairs(workspace: Workspace, version: Version, limit: int | None, spot_check: bool) -> Queue:
    if limit is not None and (not isinstance(limit, int) or limit < 1):
        raise NellieError(f"The limit is {limit!r}. Give a number of pairs, 1 or more.")
    if spot_check:
        return dict.fromkeys(draw_spot_check(workspace, version, limit), "")
    return waiting_pairs(workspace, version, limit)


def question_table(
    workspace: Workspace, limit: int | None = None, spot_check: bool = False, progress: Progress = silent
) -> pl.DataFrame:
    """A row for each pair: `left`, `right` and an empty `same`, the two sides' values, and the model's opinion."""
    with Version.newest(workspace) as version:
        things, queue = Things(version), next_pairs(workspace, version, limit, spot_check)
        pairs = []
        for number, (ends, why) in enumerate(queue.items(), 1):
            progress(Advance.of(f"describing pairs: {number:,}", number, len(queue)))
            pairs.append(describe_pair(version, things, *ends, why))
    labels = _common_properties(pairs)
    values = [f"{side}: {label}" for label in labels for side in _SIDES]
    schema = dict.fromkeys([*_SIDES, "same", *values, "left_source", "right_source"], pl.String())
    table = pl.DataFrame([dict(_cells(pair, labels)) for pair in pairs], schema | _OPINION)
    return table.drop(*_OPINION) if spot_check else table


def export_questions(
    workspace: Workspace, path: Path, limit: int | None, spot_check: bool, progress: Progress = silent
) -> tuple[pl.DataFrame, list[str]]:
    """Write the table of questions to a file. Returns the table, and warnings."""
    if (suffix := path.suffix.lower()) not in _SUFFIXES:
        raise NellieError(f"The name {path} does not say which format to write. End it in {', '.join(_SUFFIXES)}.")
    if unsaved := _unsaved_answers(workspace, path):
        raise NellieError(
            f"{path} has answers that are not imported ({unsaved:,}), so it stays as it is. "
            "Take them with `nellie review --import`, or choose another file."
        )
    with output_file(workspace, path) as output:
        table = question_table(workspace, limit, spot_check, progress)
        return table, TABLE_WRITERS[suffix](ResultTable(table, {}), output)


def _unsaved_answers(workspace: Workspace, path: Path) -> int:
    rows = []
    with suppress(NellieError):
        rows = read_answers(path)
    settled = Settled(read_decisions(workspace))
    return sum(bool(row.same) and not row.is_skipped and settled.answer(*row.ends()) is None for row in rows)


def _common_properties(pairs: list[Pair]) -> list[str]:
    """The properties that get columns, in about the order in which single pairs show them."""
    uses, places = Counter[str](), Counter[str]()
    for rows in (pair.comparison.rows for pair in pairs):
        for place, row in enumerate(rows):
            uses[row.property.text] += 1
            places[row.property.text] += 100 * place // len(rows)
    common = [label for label, _ in uses.most_common(_MOST_PROPERTIES) if label != _OTHERS]
    return sorted(common, key=lambda label: places[label] / uses[label]) + [_OTHERS] * (len(uses) > len(common))


def _cells(pair: Pair, labels: list[str]) -> Iterator[tuple[str, str | float | None]]:
    for at, (side, record) in enumerate(zip(_SIDES, pair.comparison.sides, strict=True)):
        texts = {row.property.text: SEPARATOR.join(one.text for one in row.cells[at]) for row in pair.comparison.rows}
        rest = (f"{label}: {text}" for label, text in texts.items() if text and label not in labels[:-1])
        if _OTHERS in labels:
            texts[_OTHERS] = "; ".join(rest)
        yield from ((side, record.iri), (f"{side}_source", SEPARATOR.join(record.sources) or None))
        yield from ((f"{side}: {label}", _clipped(texts.get(label, "")) or None) for label in labels)
    yield from (("linked", "yes" if pair.fused else "no"), ("why", pair.why))
    if pair.link:
        yield from (("confidence", pair.link.confidence), ("evidence", _clipped(in_one_line(pair.link.evidence))))


def _clipped(text: str) -> str:
    """On one line, so that a pair is one line of the file."""
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"
