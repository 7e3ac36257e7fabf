"""Questions out to a file, and answers back however a spreadsheet saved them."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pytest

from nellie import NellieError
from tests.operations.review.inns import CAFE, DOUBTFUL, LION, SUM, SWAN, decided
from tests.support import nellie

ANSWERS = {LION: "yes", CAFE: "no"}
STORED = {LION: "same", CAFE: "different"}
pytestmark = pytest.mark.filterwarnings("ignore:Cells that a spreadsheet")


def filled_in(path):
    header, *rows = csv.reader(io.StringIO(Path(path).read_text("utf-8")))
    return [header, *([left, right, ANSWERS.get((left, right), ""), *rest] for left, right, _, *rest in rows)]


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def reworded(rows, yes, no):
    return [[{"yes": yes, "no": no}.get(cell, cell) for cell in row] for row in rows]


SAVED = {
    "plain": lambda rows: as_csv(rows).encode(),
    "byte-order mark": lambda rows: as_csv(rows).encode("utf-8-sig"),
    "semicolons in a code page": lambda rows: as_csv(rows, delimiter=";").encode("cp1252"),
    "tabs in UTF-16": lambda rows: as_csv(rows, delimiter="\t").encode("utf-16"),
    "old Mac lines": lambda rows: as_csv(rows, lineterminator="\r", quoting=csv.QUOTE_ALL).encode(),
    "separator line": lambda rows: ("sep=;\r\n" + as_csv(rows, delimiter=";")).encode(),
    "opened in the wrong encoding": lambda rows: as_csv(rows).encode().decode("cp1252").encode("utf-8-sig"),
    "title and total": lambda rows: as_csv([["Checked on Monday"], [], *rows, [], ["Total"]]).encode(),
    "columns moved": lambda rows: as_csv([row[::-1] for row in rows]).encode(),
    "three columns": lambda rows: as_csv([[" Left", "RIGHT", "Same "], *(row[:3] for row in rows[1:])]).encode(),
    "capitals": lambda rows: as_csv(reworded(rows, " Yes ", "N")).encode(),
    "German booleans": lambda rows: as_csv(reworded(rows, "WAHR", "FALSCH"), delimiter=";").encode(),
    "numbers": lambda rows: as_csv(reworded(rows, "1.0", "0")).encode(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_answers_are_read_however_they_were_saved(inns, saved):
    inns.review("pairs.csv")
    Path("back.csv").write_bytes(SAVED[saved](filled_in("pairs.csv")))
    assert inns.answer("back.csv").skipped == 2
    assert decided() == STORED


def test_a_workbook_goes_there_and_back(inns):
    inns.review("pairs.xlsx")
    book = openpyxl.load_workbook("pairs.xlsx")
    for left, right, same, *rest in book.active.iter_rows(min_row=2):
        same.value = {LION: True, CAFE: "no"}.get((left.value, right.value))
        assert "f" not in {cell.data_type for cell in rest}
    book.save("pairs.xlsx")
    inns.answer("pairs.xlsx")
    assert decided() == STORED


@pytest.mark.slow
def test_the_commands(inns):
    assert "Wrote 2 pairs" in nellie("review", "--export", "pairs.csv", "--limit", 2).stdout
    assert "begin with '" in nellie("review", "--export", "pairs.csv").stderr
    rows = filled_in("pairs.csv")
    assert {tuple(row[:2]) for row in rows[1:]} == DOUBTFUL
    assert "'=SUM(1;2) Counting House" in next(row for row in rows if row[0] == SUM[0])
    assert "has no answers" in nellie("review", "--import", "pairs.csv").stdout
    Path("pairs.csv").write_text(as_csv(rows), "utf-8")
    assert "Stored 2 answers: 1 same, 1 different, 2 more left" in nellie("review", "--import", "pairs.csv").stdout
    assert json.loads(nellie("review", "--import", "pairs.csv", "--json").stdout)["repeated"] == 2
    assert decided() == STORED
    nellie("review", "--import", "pairs.csv", "--export", "other.csv", expect=2)
    assert "missing.csv" in nellie("review", "--import", "missing.csv", expect=1).stderr


def test_all_faults_are_named_by_row_and_nothing_is_stored(inns):
    rows = [["left", "right", "same"], [*LION, "yes"], [*SWAN, "yse"], ["lion", SWAN[1], "no"]]
    Path("pairs.csv").write_text(as_csv(rows), "utf-8")
    with pytest.raises(NellieError, match=r'(?s)row 3: `same` is "yse".*row 4: .*No answer was stored'):
        inns.answer("pairs.csv")
    assert decided() == {}


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no header"), ("left,right\nx,y\n", "no header"), ("left,right,same,same\n", "two columns `same`")],
)
def test_a_file_without_the_three_columns_is_refused(inns, text, message):
    Path("pairs.csv").write_text(text)
    with pytest.raises(NellieError, match=message):
        inns.answer("pairs.csv")


def test_an_export_spares_answers_that_are_not_imported(inns):
    inns.review("pairs.csv")
    Path("pairs.csv").write_text(as_csv(filled_in("pairs.csv")), "utf-8")
    with pytest.raises(NellieError, match="not imported"):
        inns.review("pairs.csv")
    inns.answer("pairs.csv")
    assert inns.review("pairs.csv").height == 2
    with pytest.raises(NellieError, match="which format"):
        inns.review("a.ttl")
