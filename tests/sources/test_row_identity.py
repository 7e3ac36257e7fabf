"""Next month's export: a row keeps its IRI, and no stranger gets it."""

import random
import shutil
import tarfile

import polars as pl
import pytest

from nellie import Project
from nellie.sources.tabular.continuity import Continuity
from nellie.store.canonical import canonical_triples
from tests.sources.staging import stage_content
from tests.support import ROOT, nellie
from tests.tables import BASE, csv_project

pytestmark = pytest.mark.slow

PEOPLE = [
    ["Ansa Verlaine", "Leeds", "0113 496 0101", "12.50"],
    ["Tobin Okoro", "York", "01904 496 202", "80.25"],
    ["Mirel Hastwick", "Leeds", "0113 496 0303", "7.10"],
    ["Dov Ferrante", "Bath", "01225 496 404", "42.10"],
    ["Ilse Marchetti", "York", "01904 496 505", "0.99"],
]
HEADER = ["name", "city", "phone", "balance"]


def written(rows, header=HEADER, counter=None, start=0):
    lines = [header, *rows] if header else rows
    if counter is not None:
        lines = [[counter, *header], *([str(number), *row] for number, row in enumerate(rows, start))]
    return "".join(",".join(line) + "\n" for line in lines)


def versions(folder, *contents, **settings):
    """For each version of a table, the IRIs of its rows."""
    found, before, tables = [], None, []
    for content in contents:
        staged = stage_content(folder, "a.csv", content, **settings)
        triples = pl.read_parquet(staged.path)
        if before is None:
            tables = staged.tables
        else:
            tables, triples = Continuity(before, tables, f"{BASE}a/", canonical_triples).apply(staged.tables, triples)
        before = canonical_triples(triples)
        found.append(tables[0].rows.collect()["s"].to_list())
        assert set(found[-1]) == set(before["s"])
    return found


@pytest.mark.parametrize(("counter", "start"), [("", 0), ("Unnamed: 0", 0), ("index", 3), ("No.", 1), ("rank", 1)])
def test_a_counter_is_no_id(tmp_path, counter, start):
    for rows in (PEOPLE, PEOPLE[::-1]):
        (iris,) = versions(tmp_path, written(rows, counter=counter, start=start))
        assert iris == versions(tmp_path, written(rows))[0]


def test_a_counter_keeps_equal_rows_apart_and_may_be_stated_as_the_id(tmp_path):
    twins = written([PEOPLE[0]] * 2, counter="")
    assert len(set(versions(tmp_path, twins)[0])) == 2
    assert versions(tmp_path, twins, id_column="column1") == [[f"<{BASE}a/0>", f"<{BASE}a/1>"]]
    assert "row-" in versions(tmp_path, written(PEOPLE, counter="id"), id_column="")[0][0]


def test_ids_that_are_dealt_out_anew_are_row_numbers(tmp_path):
    stranger = ["Pia Lindqvist", "Hull", "01482 496 606", "3.00"]
    later = [*PEOPLE[:0:-1], stranger]
    first, second, third = versions(tmp_path, *(written(r, counter="id", start=1) for r in (PEOPLE, later, later)))
    assert second[:4] == first[:0:-1]
    assert second[4] not in first
    assert third == second


def test_a_real_id_outranks_any_likeness(tmp_path):
    coded = [[f"A{number}", *row] for number, row in enumerate(PEOPLE)]
    later = [["A0", "Pia Lindqvist", "Hull", "1", "2"], ["B7", *PEOPLE[1]], *coded[2:]]
    _, second = versions(tmp_path, *(written(rows, ["code", *HEADER]) for rows in (coded, later)))
    assert second == [f"<{BASE}a/{row[0]}>" for row in later]


def test_iris_stay_when_the_id_column_comes_and_goes(tmp_path):
    last = written([[*row, f"A{number}"] for number, row in enumerate(PEOPLE)], [*HEADER, "ref"])
    first = written([[f"A{number}", *row] for number, row in enumerate(PEOPLE)], ["ref", *HEADER])
    for contents in ([last, first, first, last], [first, last, first], [written(PEOPLE), first, first]):
        assert len(set(map(tuple, versions(tmp_path, *contents)))) == 1


@pytest.mark.parametrize(
    "stranger",
    [["Pia Lindqvist", "Leeds", "0113 496 0999", "5.55"], ["Bo Verlaine", "Leeds", "0113 496 0101", "1.00"]],
)
def test_a_stranger_does_not_take_the_place_of_a_row_that_left(tmp_path, stranger):
    first, second = versions(tmp_path, written(PEOPLE), written([stranger, *PEOPLE[1:]]))
    assert second[0] not in first
    assert second[1:] == first[1:]


def test_a_product_does_not_pass_for_its_variant(tmp_path):
    def catalogue(colour):
        name = f"Ear bud headphones with a neodymium driver in {colour}"
        return written([[name, f"{name} and a case", "24"], ["Kettle", "Boils water", "30"]], ["name", "text", "price"])

    black, white, corrected = versions(tmp_path, *map(catalogue, ("black", "whtie", "white")))
    assert black[0] != white[0] == corrected[0]


def test_of_two_equally_good_matches_none_is_taken(tmp_path):
    twins = [[*PEOPLE[0][:3], balance] for balance in ("1.01", "2.02")]
    first, second = versions(tmp_path, written(PEOPLE), written([*twins, *PEOPLE[1:]]))
    assert set(second[:2]).isdisjoint(first)


def test_a_row_like_an_earlier_version_of_another_gets_its_own_iri(tmp_path):
    edited = [[*PEOPLE[0][:3], "1.01"], *PEOPLE[1:]]
    first, second, third = versions(tmp_path, *map(written, (PEOPLE, edited, [*edited, PEOPLE[0]])))
    assert first == second == third[:5]
    assert third[5] not in first


@pytest.mark.parametrize("seed", range(8))
def test_rows_keep_their_iris_through_edits_sorting_and_moved_columns(tmp_path, seed):
    chance = random.Random(seed)

    def word():
        return "".join(chance.choices("abcdefghiklmnoprstu", k=7)).title()

    def cells():
        return [
            f"{word()} {word()}",
            chance.choice(["Leeds", "York", "Hull"]),
            f"{word()} Road",
            f"{chance.random():.4f}",
        ]

    old = [cells() for _ in range(60)]
    new = [(number, list(row)) for number, row in enumerate(old[:50])] + [(None, cells()) for _ in range(10)]
    for _, row in new[:30]:
        column = chance.randrange(4)
        row[column] = chance.choice([cells()[column], "", row[column] + "x"])
    chance.shuffle(new)
    order = chance.sample(range(4), 4)
    header = ["name", "city", "street", "score"]
    later = [[header, header, ["name", "town", "street", "points"]][seed % 3][at] for at in order]
    contents = written(old, header), written([[row[at] for at in order] for _, row in new], later)
    first, second = versions(tmp_path, *contents, header_row=1)
    assert [first.index(iri) if iri in first else None for iri in second] == [number for number, _ in new]


def test_columns_without_headings_may_move(tmp_path):
    first, second = versions(tmp_path, written(PEOPLE, None), written([row[::-1] for row in PEOPLE], None))
    assert first == second


def test_decisions_follow_their_rows_and_lapse_aloud(tmp_path):
    project = csv_project(tmp_path, crm="id,name\nc1,A. V.\nc2,T. O.\n", mail=written(PEOPLE, counter=""))
    project.run()
    ansa, tobin = project.table("source:mail")["entity"][:2]
    project.accept(ansa, f"{BASE}crm/c1")
    project.reject(tobin, f"{BASE}crm/c2")
    later = [*PEOPLE[:1:-1], [*PEOPLE[0][:1], "Ely", *PEOPLE[0][2:]]]
    (tmp_path / "mail.csv").write_text(written(later, counter=""))
    (lapsed,) = project.run().lapsed_decisions
    assert project.table("source:mail").drop_nulls("crm_id").select("name", "crm_id").rows() == [(PEOPLE[0][0], "c1")]
    assert f"no source has {tobin}" in lapsed
    assert "nellie reject --undo" in lapsed
    assert lapsed in nellie("-C", tmp_path, "run").stderr
    assert lapsed in nellie("-C", tmp_path, "status").stdout


def test_the_store_alone_is_enough_to_keep_iris(tmp_path):
    """As for a project of the first release, which named rows after a counter and kept no tables."""
    project = csv_project(tmp_path, a=written(PEOPLE, counter=""))
    config = (tmp_path / "nellie.toml").read_text()
    (tmp_path / "nellie.toml").write_text(config.replace('.csv"', '.csv"\nid_column = "column1"'))
    project.run()
    shutil.rmtree(tmp_path / ".nellie" / "sources")
    (tmp_path / "nellie.toml").write_text(config)
    (tmp_path / "a.csv").write_text(written(PEOPLE[::-1], counter=""))
    assert not project.run().changed
    assert project.table("source:a")["entity"].to_list() == [f"{BASE}a/{number}" for number in (4, 3, 2, 1, 0)]


def test_an_edited_row_of_a_released_project_keeps_its_decision(tmp_path):
    with tarfile.open(ROOT / "tests/formats/1/project.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    rows = [line.split(",")[::-1] for line in (tmp_path / "plain.csv").read_text().splitlines()]
    (tmp_path / "plain.csv").write_text(written(rows[:0:-1], rows[0]).replace("Belgique", "Flandre"))
    project = Project.open(tmp_path)
    assert not project.run().lapsed_decisions
    assert "http://a.example/ghent" in project.table("source:plain").filter(name="Gand")["atlas_id"].item()
