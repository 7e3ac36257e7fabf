import datetime

import pytest
from openpyxl import Workbook

from benchmarks.tables import compare
from nellie.errors import SourceError
from tests.sources.staging import XSD, cells, read, rows, stage, stage_content
from tests.support import shared

TOWNS = [
    ["id", "name", "area", "founded", "zip"],
    ["a1", "Besançon, Doubs", "65.05", "1674-05-22", "02500"],
    ["a2", 'Nîmes "la Romaine"', "1161.85", "1229-04-12", "30000"],
]
CSV = 'id,name,area,founded,zip\na1,"Besançon, Doubs",65.05,1674-05-22,02500\n'
CSV += 'a2,"Nîmes ""la Romaine""",1161.85,1229-04-12,30000\n'
EXPECTED = {
    ("a1", "name", '"Besançon, Doubs"'),
    ("a2", "name", '"Nîmes \\"la Romaine\\""'),
    ("a1", "area", '"65.05"^^decimal'),
    ("a2", "area", '"1161.85"^^decimal'),
    ("a1", "founded", '"1674-05-22"^^date'),
    ("a2", "founded", '"1229-04-12"^^date'),
    ("a1", "zip", '"02500"'),
    ("a2", "zip", '"30000"'),
    ("a1", "id", '"a1"'),
    ("a2", "id", '"a2"'),
}


def column(folder, *values, **settings):
    content = "id\tx\n" + "".join(f"{number}\t{value}\n" for number, value in enumerate(values))
    staged = stage_content(folder, "a.tsv", content, **settings)
    return [value for _, _, value in sorted(cells(staged))], " ".join(staged.warnings)


def joined(separator, table=TOWNS):
    return "".join(separator.join(row) + "\n" for row in table)


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.encode("utf-8-sig"),
        CSV.encode("cp1252"),
        CSV.replace("\n", "\r"),
        joined("\t").encode("utf-16"),
        joined(" | "),
        "sep=;\n" + joined(";"),
        joined(";").replace("65.05", "65,05").replace("1161.85", "1.161,85").replace("1674-05-22", "22.05.1674"),
        "Towns,,,,\nExported,2024-01-01,,,\n,,,,\n" + CSV + "\nSource: the register\n",
        "# towns, with areas, in km2, as of, 2024, final\n" + CSV,
        f"```csv\n{CSV}```\n",
        CSV.replace("65.05", "６５．０５"),
        CSV.replace("a1,", ",,km²,,\na1,") + "Total,,1226.9,,\n",
        CSV.replace("\n", ",,\n") + ",,,,\n",
        CSV.replace('""', '\\"', 2),
        CSV.replace("a2,", "id,name,area,founded,zip\n\na2,"),
        CSV.replace("1674-05-22", '"May 22, 1674"').replace("1229-04-12", "12-Apr-1229"),
    ],
)
def test_every_spelling_of_a_table_gives_the_same(tmp_path, content):
    assert cells(stage_content(tmp_path, "a.csv", content)) == EXPECTED


def test_a_workbook_gives_the_same(tmp_path):
    book = Workbook()
    for row in [["Towns"], [], TOWNS[0]]:
        book.active.append(row)
    for key, name, area, founded, code in TOWNS[1:]:
        book.active.append([key, name, float(area), founded, int(code)])
        book.active.cell(book.active.max_row, 5).number_format = "00000"
    book.create_sheet("Empty")
    book.save(tmp_path / "a.xlsx")
    assert cells(stage(tmp_path, "a.xlsx")) == EXPECTED

    visits = book.create_sheet("Visits")
    for row in [["id", "day", "open", "sum"], ["a1", datetime.date(2024, 2, 1), True, "=1+1"]]:
        visits.append(row)
    book.save(tmp_path / "a.xlsx")
    staged = stage(tmp_path, "a.xlsx", sheet="Visits")
    assert cells(staged) == {
        ("a1", "id", '"a1"'),
        ("a1", "day", '"2024-02-01"^^date'),
        ("a1", "open", '"true"^^boolean'),
    }
    assert "such as D2" in staged.warnings[0]
    assert len({row.split()[0] for row in rows(stage(tmp_path, "a.xlsx"))}) == 3
    with pytest.raises(SourceError, match="one of: Sheet, Empty, Visits"):
        stage(tmp_path, "a.xlsx", sheet="Other")


@pytest.mark.parametrize(
    ("values", "terms"),
    [
        (["1", "n/a", "-2"], ['"1"^^integer', '"-2"^^integer']),
        (["1,234,567", "1,234"], ['"1234567"^^integer', '"1234"^^integer']),
        (["1 234,5", "2,125"], ['"1234.5"^^decimal', '"2.125"^^decimal']),
        (["1.234", "2.125"], ['"1.234"^^decimal', '"2.125"^^decimal']),
        (["12.0", "#DIV/0!", "3.00"], ['"12"^^integer', '"3"^^integer']),
        (["1.5e3", "2"], ['"1.5e3"^^double', '"2"^^double']),
        (["(42.10)", "1,250.50-", "3"], ['"-42.10"^^decimal', '"-1250.50"^^decimal', '"3"^^decimal']),
        (["(7)", "12"], ['"-7"^^integer', '"12"^^integer']),
        (["1999-", "(2001)", "1985"], ['"1999-"', '"(2001)"', '"1985"']),
        (["+441632960", "12"], ['"+441632960"', '"12"']),
        (["NA", "DE", "NULL"], ['"NA"', '"DE"']),
        (["01/02/2024", "13/02/2024"], ['"2024-02-01"^^date', '"2024-02-13"^^date']),
        (["1/2/2024 1:05 PM", "2/13/2024"], ['"2024-01-02T13:05:00"^^dateTime', '"2024-02-13T00:00:00"^^dateTime']),
        (["2024-02-30"], ['"2024-02-30"']),
        (["http://x.example/a", "<urn:x:b c>"], ["<http://x.example/a>", "<urn:x:b%20c>"]),
        (["Ely@en", "Köln@de"], ['"Ely"@en', '"Köln"@de']),
    ],
)
def test_column_types(tmp_path, values, terms):
    assert column(tmp_path, *values)[0] == terms


@pytest.mark.parametrize(
    ("value", "named", "settings", "term"),
    [
        ("01/02/2024", "which is the day and which the month", {"date_order": "month-first"}, '"2024-01-02"^^date'),
        ("1,234", "decimal_mark", {"decimal_mark": ","}, '"1.234"^^decimal'),
    ],
)
def test_what_is_ambiguous_is_named_and_stays_text(tmp_path, value, named, settings, term):
    terms, warnings = column(tmp_path, value)
    assert terms == [f'"{value}"']
    assert f'row 2, column x: "{value}" is ambiguous' in warnings
    assert named in warnings
    assert column(tmp_path, value, **settings) == ([term], "")


def test_another_column_settles_an_ambiguity(tmp_path):
    found = cells(stage_content(tmp_path, "a.csv", "id;a;b;c;d\n1;01/02/2024;30/01/2024;1.234;0,5\n"))
    assert {("1", "a", '"2024-02-01"^^date'), ("1", "c", '"1234"^^integer')} <= found


def test_everything_can_be_set(tmp_path):
    content = "x:y:z:w\nid:key:n:secret\n1:k/1:007:s\n"
    settings = {"separator": ":", "header_row": 2, "id_column": "key", "base": "http://x.example/"}
    found = read(
        tmp_path, "a.csv", content, types={"n": "integer", "id": "string", "secret": "skip", "key": "skip"}, **settings
    )
    assert found == {
        "<http://x.example/k%2F1> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://x.example/class/a>",
        '<http://x.example/k%2F1> <http://x.example/property/id> "1"',
        f'<http://x.example/k%2F1> <http://x.example/property/n> "007"^^<{XSD}integer>',
    }
    with pytest.raises(SourceError, match='row 3, column secret: "s" is not of the type date'):
        read(tmp_path, "a.csv", content, types={"secret": "date"}, **settings)
    with pytest.raises(SourceError, match=r'no column "Id"\. It has: id, name'):
        read(tmp_path, "a.csv", CSV, id_column="Id")


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("Ely,20112\nWells,12000\n", {"column1", "column2"}),
        ("town,2019,2020\nEly,20112,20200\n", {"town", "2019", "2020"}),
        ("name\nSmith, Ann\nJones\nLee\nKim\nWu\n".replace("Smith, Ann", '"Smith, Ann"'), {"name"}),
        ("name size\tcode\n1\tEly\tE\n2\tWells\tW\n", {"name_size", "code"}),
        ("id,*,^a$\n1,x,y\n", {"(*)", "(^a$)"}),
        (",name,name\n0,Ely,Elig\n1,Wells,\n", {"name", "name_3"}),
    ],
)
def test_headers(tmp_path, content, columns):
    assert {name for _, name, _ in cells(stage_content(tmp_path, "a.csv", content))} == columns


@pytest.mark.parametrize(
    ("content", "size", "warning"),
    [
        ('"Upper Norbury, East","UN",""\nArdley,AR,AA\nKelmouth,KE,KM\nDunwick,DU,DW\n', 4, "seems to have no header"),
        ("Ansa Verlaine,Leeds\nTobin Okoro,York\nDov Ferrante,Leeds\n", 3, "seems to have no header"),
        ("Ansa,ansa@x.example\nTobin,tobin@x.example\n", 2, "seems to have no header"),
        ("Ansa Verlaine,Leeds\nTobin Okoro,York\nDov Ferrante,Bath\n", 2, "If it is data, set header_row = 0"),
        ("Country,CC\nFrance,FR\nSpain,ES\nItaly,IT\n", 3, ""),
        ("Osoba,Miasto\nTobin Okoro,York\nDov Ferrante,Bath\n", 2, ""),
    ],
)
def test_a_first_row_of_words_is_never_lost_silently(tmp_path, content, size, warning):
    staged = stage_content(tmp_path, "a.csv", content)
    assert len({entity for entity, _, _ in cells(staged)}) == size
    assert warning in "".join(staged.warnings)
    assert len(staged.warnings) == bool(warning)


@pytest.mark.parametrize(
    ("ids", "named"),
    [("A17 N/A A19 N/A - unknown", {"A17", "A19"}), ("DE NA FR", {"DE", "NA", "FR"}), ("1 NA 3", {"1", "3"})],
)
def test_a_placeholder_is_no_id(tmp_path, ids, named):
    content = "id,name\n" + "".join(f"{key},Town {number}\n" for number, key in enumerate(ids.split()))
    entities = {entity for entity, _, _ in cells(stage_content(tmp_path, "a.csv", content))}
    assert len(entities) == len(ids.split())
    assert {entity for entity in entities if not entity.startswith("row-")} == named


def test_what_excel_leaves_in_cells(tmp_path):
    book = Workbook()
    book.active.append(["id", "note", "Start date", "Sales to date", "Birth date"])
    book.active.append(["a1", "one_x000D_\ntwo_x0041_", 45323.5, 45323, 1980])
    book.active.append(["a2", None, "2024-03-01", None, None])
    book.save(tmp_path / "a.xlsx")
    staged = stage(tmp_path, "a.xlsx")
    assert {value for row, name, value in cells(staged) if row == "a1" and name != "id"} == {
        *('"one\\ntwo_x0041_"', '"2024-02-01T12:00:00"^^dateTime', '"45323"^^integer', '"1980"^^integer')
    }
    assert 'column Start date: "45323.5" was taken for a spreadsheet' in staged.warnings[0]


def test_rows_without_an_id_keep_their_iris_when_others_move(tmp_path):
    before = read(tmp_path, "a.csv", "name,county\nEly,Cambs\nWells,Somerset\n")
    assert before < read(tmp_path, "a.csv", "name,county\nWells,Somerset\nEly,Kent\nEly,Cambs\n")


def test_a_broken_row_does_not_swallow_its_neighbours(tmp_path):
    lines = ["id,name,size", *(f'{number},"Town {number}",1' for number in range(100))]
    lines[10], lines[20] = '9,"Town, 9,1', "19,Town,19,1"
    staged = stage_content(tmp_path, "a.csv", "\n".join(lines))
    assert staged.rejected == 2
    assert len({entity for entity, _, _ in cells(staged)}) == 98


@pytest.mark.slow
def test_published_tables_link_as_well_as_their_converted_copies():
    shared("data/as-published")
    published, converted = compare("dbpedia-linkedmdb")
    assert published >= max(converted - 0.005, 0.9)
