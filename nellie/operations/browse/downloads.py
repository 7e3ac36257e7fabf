"""The tables that the pages offer for download."""

from typing import IO

from nellie.operations.read.tables.files import TABLE_WRITERS
from nellie.operations.read.tables.result import ResultTable, result_table, table_names
from nellie.operations.review.questions import question_table
from nellie.store.newest import Newest

REVIEW = "review"

_MOST_QUESTIONS = 1000


def offered_tables(newest: Newest) -> list[str]:
    return [*table_names(newest.workspace, newest.version), REVIEW]


def write_download(newest: Newest, what: str, suffix: str, output: IO[bytes]) -> None:
    workspace = newest.workspace
    table = (
        ResultTable(question_table(workspace, _MOST_QUESTIONS), {}) if what == REVIEW else result_table(workspace, what)
    )
    TABLE_WRITERS[suffix](table, output)
