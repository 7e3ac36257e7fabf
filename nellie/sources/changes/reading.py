"""Reads one change file into steps: a quad with whether it is added, or a subject whose triples all go."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from pyoxigraph import RdfFormat, parse

from nellie.errors import SourceError
from nellie.sources.changes.graph_names import DEFAULT, graph_name
from nellie.sources.files.archives import Document
from nellie.sources.files.decoding import head_text, utf8_blocks, whole_lines
from nellie.sources.files.detect import refuse_other_content
from nellie.sources.intake import BadShare, Intake, excerpt
from nellie.sources.repairs import repair_iri, unescape_iri
from nellie.sources.syntaxes.ntriples import check_nesting, is_statement, parse_line, repair_line

Step = tuple[str, str | None, str | None, str | None, bool]

_ADDING = ("added", "reinserted")
_ROW = re.compile(r"(A|D|H|TX|TB|TC|TA|PA|PD)(?![\w:])\s*(.*)")
_PREFIX = re.compile(r'"?([\w.-]*):?"?\s+[<"]([^<>"\s]*)[>"].*')
_NAMED_BLANK = re.compile(r'"(?:[^"\\]|\\.)*"|<_:([^<>]+)>')


@dataclass
class Patch:
    steps: list[Step] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)


def read_patch(document: Document, intake: Intake) -> Patch:
    """RDF Patch. A row that cannot be read fails the file: half a patch is worse than none."""
    patch, prefixes = Patch(), dict[str, str]()
    begun: int | None = None
    for number, line in _lines(document, intake):
        place = f"{document.label}, line {number}"
        code, rest = row.groups() if (row := _ROW.fullmatch(line)) else ("", "")
        try:
            if code in ("A", "D"):
                triple = _patch_triple(rest, prefixes, place, intake)
                patch.steps.append((*triple, graph_name(rest, prefixes), code == "A"))
            elif code == "H":
                name, value = rest.removesuffix(".").split(None, 1)
                patch.headers[name] = value.strip()
            elif code == "PA" and (prefix := _PREFIX.fullmatch(rest)):
                prefixes[prefix[1]] = prefix[2]
            elif code in ("TX", "TB") and begun is None:
                begun = len(patch.steps)
            elif code in ("TC", "TA"):
                del patch.steps[(begun or 0) if code == "TA" else len(patch.steps) :]
                begun = None
            elif code != "PD":
                raise ValueError("expected a row that starts with A, D, H, PA, PD, TX, TC or TA")
        except ValueError as error:
            raise SourceError(f"{place} is not valid RDF Patch: {error}, in {excerpt(line)}. Correct it.") from None
    if begun is not None:
        raise SourceError(f"{document.label} is truncated: its last transaction has no TC. Run again when it is whole.")
    return patch


def read_triples(document: Document, kind: str, has_graphs: bool, intake: Intake) -> list[Step]:
    """One file of an added/removed set. A "clear" file names subjects, each at the start of a line."""
    steps: list[Step] = []
    bad, count = BadShare(document.label, "line", intake), 0
    for number, line in _lines(document, intake):
        count += 1
        try:
            if kind == "clear" and (subject := re.match("<([^<>]*)>", line)):
                steps.append((f"<{repair_iri(unescape_iri(subject[1]), intake.base)}>", None, None, None, False))
            else:
                triple, graph = _triple(line, f"{document.label}, line {number}", intake), graph_name(line, {})
                steps.append((*triple, graph if has_graphs or graph != DEFAULT else None, kind in _ADDING))
        except ValueError as error:
            bad.reject(number, str(error), line)
    bad.check(count)
    return steps


def _lines(document: Document, intake: Intake) -> Iterator[tuple[int, str]]:
    refuse_other_content(document, head_text(document, intake.settings.encoding))
    number = 0
    for block in whole_lines(utf8_blocks(document, intake), document.label):
        check_nesting(block, document.label)
        for line in block.splitlines():
            number += 1
            if (text := line.decode().strip()) and not text.startswith("#"):
                yield number, text


def _triple(line: str, place: str, intake: Intake) -> tuple[str, str, str]:
    try:
        return parse_line(line)
    except ValueError:
        if not is_statement(line):
            raise
    return repair_line(line, intake.base, partial(intake.repair, place))


def _patch_triple(text: str, prefixes: dict[str, str], place: str, intake: Intake) -> tuple[str, str, str]:
    """Patches also write blank nodes as <_:label>, and numbers and prefixed names as in Turtle."""
    if "<_:" in text:
        text = _NAMED_BLANK.sub(
            lambda term: f"_:{re.sub(r'[^A-Za-z0-9-]', '_', term[1])}" if term[1] else term[0], text
        )
    try:
        return _triple(text, place, intake)
    except ValueError as error:
        # A graph name would not be Turtle.
        for statement in (text, re.sub(r"\s+\S+\s*\.$", " .", text)):
            try:
                (quad,) = parse(
                    "".join(f"PREFIX {name}: <{iri}> " for name, iri in prefixes.items()) + statement, RdfFormat.TURTLE
                )
            except (SyntaxError, ValueError):
                continue
            return parse_line(f"{quad} .")
        raise error from None
