import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nellie.cli.terminal import columns, counted, harmless, note, show, workspace_of
from nellie.errors import QueryError

if TYPE_CHECKING:
    from nellie.store.sparql.evaluation import Result


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    TSV = "tsv"
    JSON = "json"
    XML = "xml"
    TURTLE = "turtle"
    NTRIPLES = "ntriples"
    RDFXML = "rdfxml"
    JSONLD = "jsonld"


def command(
    context: typer.Context,
    text: Annotated[str | None, typer.Argument(metavar="[TEXT]", help="The query.")] = None,
    file: Annotated[
        Path | None, typer.Option("--file", "-f", metavar="FILE", help="Read the query from FILE; - is standard input.")
    ] = None,
    syntax: Annotated[Format, typer.Option("--format", help="How to write the result.")] = Format.TABLE,
    no_aliases: Annotated[
        bool, typer.Option("--no-aliases", help="Match IRIs as written, not by their entity's canonical IRI.")
    ] = False,
) -> None:
    """Ask the published result in SPARQL; the fused graph is the default graph."""
    from nellie.operations.read.query import answering, write_as

    if (text is None) == (file is None):
        raise typer.BadParameter("Give either the query's text or -f FILE.")
    text = _read(file) if file else text or ""
    with answering(workspace_of(context), text, not no_aliases) as result:
        if syntax == Format.TABLE:
            _show_table(result, text)
        else:
            write_as(result, sys.stdout.buffer, syntax.value)


def _read(file: Path) -> str:
    try:
        content = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
        return content.decode("utf-16" if content[:2] in {b"\xff\xfe", b"\xfe\xff"} else "utf-8-sig")
    except OSError as error:
        raise QueryError(f"{file} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise QueryError(f"{file} is not UTF-8 text. Save it as UTF-8.") from None


def _show_table(result: "Result", text: str) -> None:
    from pyoxigraph import QueryBoolean, QueryTriples

    from nellie.store.sparql.scanner import scan

    if isinstance(result, QueryBoolean):
        show("true" if result else "false")
        return
    if isinstance(result, QueryTriples):
        names, noun = ["subject", "predicate", "object"], "triple"
        rows = [[_cell(term) for term in triple] for triple in result]
    else:
        # Oxigraph gives the variables of SELECT * in alphabetical order.
        places = {word[1:]: at for at, word in reversed(list(enumerate(scan(text).words))) if word[0] in "?$"}
        names, noun = [variable.value for variable in result.variables], "row"
        if re.search(r"(?i)select\s*(distinct|reduced)?\s*\*", text):
            names.sort(key=lambda name: places.get(name, 0))
        rows = [[_cell(row[name]) for name in names] for row in result]
    show(*columns([names, *rows], indent=""))
    note(counted(len(rows), noun))


def _cell(term: object) -> str:
    from pyoxigraph import Literal, NamedNode

    text = term.value if isinstance(term, Literal | NamedNode) else "" if term is None else str(term)
    language = f"@{term.language}" if isinstance(term, Literal) and term.language else ""
    return harmless(text).replace("\n", "\\n").replace("\t", "\\t") + language
