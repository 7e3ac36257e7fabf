"""A blank node that stands on its own is an entity, with an IRI that lasts."""

import pytest

from nellie.sources.unnamed_records import record_names
from tests.projects import exported, make_project, write_source
from tests.support import source_from_turtle

DINERS = [
    "[] a x:Diner ; x:name 'Blue Heron Diner' ; x:phone '555 0101' ; x:at [ x:street 'Mill Lane' ] .",
    "[] a x:Diner ; x:name 'Copper Kettle' ; x:phone '555 0102' ; x:at [ x:street 'Quay Side' ] .",
]


@pytest.mark.parametrize(
    ("turtle", "count"),
    [
        ("[] x:name 'A' ; x:at [ x:street 1 ] ; x:steps ( 1 2 ) .", 1),
        ("[] x:name 'A' . [] x:name 'A' . [] x:name 'A' ; x:size 1 .", 3),
        ("_:a x:knows _:b . _:b x:knows _:a ; x:at [ x:street 1 ] .", 2),
        ("a:1 x:has _:a . _:a x:knows _:b . _:b x:knows _:a .", 0),
        ("a:1 owl:sameAs [ x:name 'A' ] .", 1),
        ("a:1 x:p 1 {| x:since 2 |} . [] a owl:AllDifferent ; owl:members ( a:1 a:2 ) . [] a owl:Ontology .", 0),
    ],
)
def test_which_blank_nodes_are_records(turtle, count):
    names = record_names(source_from_turtle("a", turtle).triples, "a")
    assert names.height == names["canonical"].n_unique() == count


@pytest.mark.slow
def test_records_are_linked_explained_and_decided_on_through_edits(tmp_path):
    project = make_project(tmp_path, find_links=True, a="".join(DINERS), b="".join(DINERS))
    project.run()

    def diners(name):
        return sorted(str(row["s"]) for row in project.query(f"SELECT ?s {{ ?s <http://x.example/name> '{name}' }}"))

    (kettle,) = diners("Copper Kettle")
    entity = project.explain(kettle).entities[0]
    assert list(entity.members.values()) == [["a"], ["b"]]
    assert [value.sources for value in entity.values] == [["a", "b"]] * 4
    assert not any("nellie.invalid" in triple for triple in exported(tmp_path, "source:a"))

    project.reject(*entity.members)
    project.run()
    write_source(tmp_path, "b", DINERS[1].replace("0102", "0199") + "[] x:name 'Old Mill' ." + DINERS[0])
    project.run()
    assert diners("Copper Kettle") == sorted(entity.members)
    assert "A person rejected" in project.explain(*entity.members).verdict
    assert len(diners("Blue Heron Diner")) == 1
    assert not project.run(full=True).changed


@pytest.mark.slow
def test_a_described_iri_names_the_entity_and_a_part_can_become_a_record(tmp_path):
    record = "_:r x:name 'Ely' ; owl:sameAs b:1 . [] x:name 'Diss' ; owl:sameAs c:1 ."
    project = make_project(tmp_path, a=f"{record} a:1 x:has _:r .", b="b:1 x:size 2 .")
    project.run()
    write_source(tmp_path, "a", record)
    project.run()
    names = {str(row["n"]): str(row["s"]) for row in project.query("SELECT * { ?s <http://x.example/name> ?n }")}
    assert names["Ely"] == "http://b.example/1"
    assert names["Diss"].startswith("https://nellie.invalid/a/record-")
    assert not project.run(full=True).changed
