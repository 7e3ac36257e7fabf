import csv
import datetime
import shutil

import polars as pl
import pytest
from openpyxl import load_workbook

from nellie import NellieError, Project, SourceError
from tests.support import nellie
from tests.tables import BASE, configure, csv_project

pytestmark = pytest.mark.slow

CRM = (
    "name,zip,id,entity,joined,visits,note\n"
    "Tobin Okoro,00501,c2,x,2024-02-01,3,=1+1\n"
    'Ansa Verlaine,02500,c1,y,1850-01-01,12,"+44 20 7946, ""A""\nB"\n'
    "Mirel Hastwick,30000,c3,z,,,@SUM(A1)\x0b_x0041_\n"
)
NAMES = "Ansa Verlaine Tobin Okoro Mirel Hastwick Dov Ferrante Ilse Marchetti Pia Lindqvist Hugo Stanby Yusuf Karabey"
ATLAS = """@prefix a: <http://a.example/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
a:ansa a a:Mayor ; a:name "Ansa V."@en, "Ansa"@de . a:ely a a:Town ; a:name "Ely" . a:Mayor rdfs:subClassOf a:Person .
a:ely <http://www.w3.org/2002/07/owl#sameAs> <http://kb.example/Q1> . [] a a:Town ; a:name "Wells" .
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    (folder / "crm.csv").write_text(CRM)
    (folder / "shop.csv").write_text("id,buyer\n007,A. Verlaine\n008,Ansa V\n009,Dov\n")
    (folder / "atlas.ttl").write_text(ATLAS)
    project = configure(folder, crm="crm.csv", shop="shop.csv", atlas="atlas.ttl")
    project.run()
    for other in (f"{BASE}shop/007", f"{BASE}shop/008", "http://a.example/ansa"):
        project.accept(f"{BASE}crm/c1", other)
    project.run()
    return folder


@pytest.mark.parametrize(("suffix", "separator"), [("csv", ","), ("tsv", "\t")])
def test_a_source_comes_back_as_its_rows(folder, tmp_path, suffix, separator):
    with pytest.warns(UserWarning, match=r"formulas begin with ' \(2\)"):
        Project.open(folder).export("source:crm", tmp_path / f"out.{suffix}")
    with (tmp_path / f"out.{suffix}").open(newline="") as file:
        rows = list(csv.reader(file, delimiter=separator))
    guarded = CRM.replace("=1", "'=1").replace("@SUM", "'@SUM")
    assert [row[:7] for row in rows] == list(csv.reader(guarded.replace("\n", "\n\0").split("\0")[:-1]))
    assert [row[7:] for row in rows] == [
        ["nellie_entity", "confidence", "shop_id", "atlas_id"],
        [f"{BASE}crm/c2", "", "", ""],
        [f"{BASE}crm/c1", "1.0", "007 | 008", "http://a.example/ansa"],
        [f"{BASE}crm/c3", "", "", ""],
    ]


def test_text_stays_text_in_a_workbook_and_in_parquet(folder, tmp_path):
    project = Project.open(folder)
    project.export("source:crm", tmp_path / "out.xlsx")
    _, tobin, ansa, _ = load_workbook(tmp_path / "out.xlsx").active.rows
    assert [(cell.value, cell.data_type) for cell in (tobin[1], tobin[4], tobin[5], tobin[6], ansa[4])] == [
        ("00501", "s"),
        (datetime.datetime(2024, 2, 1), "d"),
        (3, "n"),
        ("=1+1", "s"),
        ("1850-01-01", "s"),
    ]
    project.export("source:crm", tmp_path / "out.parquet")
    frame = pl.read_parquet(tmp_path / "out.parquet")
    assert frame.equals(project.table("source:crm"))
    assert frame.select("zip", "joined", "visits", "note").row(0) == ("00501", datetime.date(2024, 2, 1), 3, "=1+1")


def test_entities_and_links(folder):
    project = Project.open(folder)
    entities = project.table("entities")
    assert entities.height == 6
    (ansa,) = project.table("entities", of_class="Person").to_dicts()
    assert (ansa["entity"], ansa["crm_id"], ansa["shop_id"]) == (f"{BASE}crm/c1", "c1", "007 | 008")
    assert (ansa["name (crm)"], ansa["name (atlas)"], ansa["visits"]) == ("Ansa Verlaine", "Ansa | Ansa V.", 12)
    assert project.table("entities", of_class="http://a.example/Town")["name"].to_list() == ["Ely", "Wells"]
    assert project.table("source:atlas").select("name", "entity", "crm_id").rows()[:2] == [
        ("Ansa | Ansa V.", f"{BASE}crm/c1", "c1"),
        ("Ely", "http://a.example/ely", None),
    ]
    links = project.table("links").filter(right_source="shop")
    assert links.select("left_id", "right_id", "confidence", "method").rows() == [
        ("c1", "007", 1.0, "accepted"),
        ("c1", "008", 1.0, "accepted"),
    ]
    report = project.status().last_run
    assert (report.records, report.entities) == ({"crm": 3, "shop": 3, "atlas": 3}, 6)
    assert report.without_partner == {"crm": 2, "shop": 1, "atlas": 2}


def test_mistakes_are_named_and_write_nothing(folder, tmp_path):
    project = Project.open(folder)
    with pytest.raises(NellieError, match="Choose one of entities, links, source:crm"):
        project.export("fused", tmp_path / "out.csv")
    with pytest.raises(NellieError, match=r"End it in one of \.csv"):
        project.export("entities", tmp_path / "out.ttl")
    with pytest.raises(NellieError, match=r"names no class\. Choose one of Mayor, Person, Town"):
        project.table("entities", of_class="City")
    with pytest.raises(NellieError, match="file of source crm"):
        project.export("source:crm", folder / "crm.csv")
    with pytest.raises(SourceError, match="A list cannot be a source"):
        project.add("more", [{"name": "x"}])
    assert not list(tmp_path.iterdir())


def test_the_rows_are_those_of_the_published_version(tmp_path):
    project = csv_project(tmp_path, a="id,name\na1,Ely\na2,Wells\n")

    def names():
        return project.table("source:a")["name"].to_list()

    assert "deduplicate = true under [sources.a]" in project.run().suggestions[0]
    (tmp_path / "a.csv").write_text("id,name\na2,Wells\na1,Ely\n")
    assert names() == ["Ely", "Wells"]
    assert not project.run().changed
    assert names() == ["Wells", "Ely"]
    (tmp_path / "a.csv").write_text("id,name\na2,Wells\na1,Bath\n")
    project.run()
    project.rollback()
    assert names() == ["Wells", "Ely"]
    shutil.rmtree(tmp_path / ".nellie" / "sources")
    with pytest.raises(NellieError, match="not kept"):
        names()
    project.run()
    assert names() == ["Wells", "Bath"]


def test_frames_in_and_out(tmp_path):
    pd = pytest.importorskip("pandas")
    people = pd.DataFrame(
        {
            "zip": ["02500", None],
            "visits": pd.array([3, None], dtype="Int64"),
            "seen": pd.to_datetime(["2024-02-01 10:00", None]),
            "score": [0.5, float("nan")],
            "kind": pd.Categorical(["a", "b"]),
            "mixed": [1, "two"],
            "home": [{"city": "Ely"}, {"county": "Kent"}],
        },
        index=pd.Index([17, 4], name="id"),
    )
    project = Project.init(tmp_path)
    project.add("people", pl.DataFrame({"id": [1]}))
    project.add("people", people, keywords=["people"])
    project.run()
    back = project.table("source:people", pandas=True).set_index("id")
    assert back["entity"].tolist() == [f"{BASE}people/17", f"{BASE}people/4"]
    columns = ["zip", "visits", "seen", "score"]
    pd.testing.assert_frame_equal(back[columns], people[columns], check_dtype=False)
    assert project.table("entities")["home.county"].to_list() == [None, "Kent"]


def test_one_file_is_deduplicated_from_the_command_line(tmp_path):
    people = [f"{first} {last},{first}@{last}.example" for first, last in zip(*[iter(NAMES.split())] * 2, strict=True)]
    lines = [f"p{number},{person}\n" for number, person in enumerate([*people, people[0]], 10)]
    (tmp_path / "people.csv").write_text("id,name,mail\n" + "".join(lines))
    project = Project.init(tmp_path)
    nellie("add", "people", "people.csv", "--deduplicate", cwd=tmp_path)
    summary = " ".join(nellie("run", cwd=tmp_path).stdout.split())
    assert "within people 1 link" in summary
    assert "9 records in, 8 entities out people 9 records 7 without a partner" in summary
    assert "p10 | p18" in nellie("export", "entities", "--class", "people", cwd=tmp_path).stdout
    assert "name" in project.table("links")["evidence"].item()
