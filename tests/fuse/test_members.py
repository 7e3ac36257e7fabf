"""What the members of a cluster give twice: parts, values in two spellings, and conflicts within one source."""

import pytest

from nellie.cli.explanation import explanation_lines
from nellie.operations.browse.entity import entity_view
from nellie.store.newest import Newest
from nellie.workspace.paths import Workspace
from tests.projects import exported, make_project, triples, write_source

pytestmark = pytest.mark.slow

E = "http://x.example/e"

# What sources a and b give, and what stays.
SPELLINGS = [
    ("'202'", "202", "202"),
    ("1693", "'01693'", "'01693'"),
    ("'1693'", "'01693'", "'01693'"),
    ("'52.20'", "52.2", "52.2"),
    ("5", "5.0", "5"),
    ("'2001-05-01'", "'2001-05-01'^^xsd:date", "'2001-05-01'^^xsd:date"),
    ("'1999-13-45'^^xsd:date", "'1999-13-45'", "'1999-13-45'"),
    ("'true'", "true", "true"),
    ("'Ko\\u0308ln '@de", "'Köln'@de", "'Köln'@de"),
    ("'202', 202", "202", "'202', 202"),
    ("'Köln'@de", "'Köln'", "'Köln'@de, 'Köln'"),
]
CONFLICTS = [
    ("'1.10'", "'1.1'"),
    ("'100'", "1"),
    ("'-5'", "5"),
    ("'12E4'", "120000"),
    ("'5'^^x:km", "'5'^^x:mile"),
    ("'9007199254740993'", "9007199254740992"),
]


def test_one_value_in_two_spellings_is_no_conflict(tmp_path):
    cases = [*SPELLINGS, *((first, second, f"{first}, {second}") for first, second in CONFLICTS)]
    a, b, kept = ("".join(f"x:e x:p{n} {case[side]} ." for n, case in enumerate(cases)) for side in range(3))
    report = make_project(tmp_path, a=a, b=b).run()
    assert exported(tmp_path) == triples(kept)
    assert set(report.conflicts) == {f"http://x.example/p{n}" for n in range(len(SPELLINGS), len(cases))}


def test_a_column_of_codes_stays_text_and_the_choice_is_recorded(tmp_path):
    project = make_project(tmp_path, a="x:e x:zip 10115 {| x:by 1 |} .", b="x:e x:zip '10115' . x:f x:zip '20095' .")
    project.run()
    assert triples("x:e x:zip 10115 .") <= exported(tmp_path)
    write_source(tmp_path, "b", "x:e x:zip '10115' . x:f x:zip '01693' .")
    project.run()
    assert [str(row["zip"].n3()) for row in project.query(f"SELECT ?zip {{ <{E}> ?p ?zip {{| ?by 1 |}} }}")] == [
        '"10115"'
    ]
    values = project.explain(E).entities[0].values
    assert [(value.kept, value.sources, value.strategy) for value in values] == [
        (True, ["a", "b"], None),
        (False, ["a"], "spelling"),
    ]
    assert not entity_view(Newest(Workspace.open(tmp_path)), E).rows[0].in_conflict
    for others, is_code in (("x:g x:zip '04109' .", True), ("x:g x:zip '20095' .", False)):
        write_source(tmp_path, "b", f"x:e x:zip '10115' . {others}")
        project.run()
        assert (triples("x:e x:zip '10115' .") <= exported(tmp_path)) == is_code


def test_the_members_of_one_source_conflict(tmp_path):
    project = make_project(
        tmp_path,
        """[fuse]
        strategy = 'vote'
        [fuse.properties]
        'http://x.example/age' = 'maximum'
        'http://x.example/at' = 'keep-both'
        'http://x.example/id' = 'prefer-target'""",
        a="""a:1 x:name 'Ansa' ; x:age 30 ; x:at 'Hull' ; x:id 1 ; x:tag 1, 2 .
        a:2 x:name 'Anna' ; x:age 31 ; x:at 'York' ; x:id 2 ; x:tag 2 ; owl:sameAs a:3 .
        a:3 x:name 'Anna' ; x:id 3 ; owl:sameAs a:1 .""",
    )
    assert set(project.run().conflicts) == {f"http://x.example/{name}" for name in ("name", "age", "at", "id")}
    assert {triple for triple in exported(tmp_path) if "sameAs" not in triple} == triples(
        "a:1 x:name 'Anna' ; x:age 31 ; x:at 'Hull', 'York' ; x:id 3 ; x:tag 1, 2 ."
    )
    lines = "\n".join(explanation_lines(project.explain("http://a.example/1")))
    assert '"Anna"  [from a as http://a.example/2, http://a.example/3; chosen by vote]' in lines
    rows = entity_view(Newest(Workspace.open(tmp_path)), "http://a.example/2").rows
    assert {row.property.text for row in rows if row.in_conflict} == {"name", "age", "at", "id"}


@pytest.mark.parametrize("operator", ["complete", "additive"])
def test_equal_parts_are_there_as_often_as_one_member_has_them(tmp_path, operator):
    long = f"( {' '.join(['1'] * (1100 if operator == 'complete' else 3))} )"
    project = make_project(
        tmp_path,
        f"[fuse]\noperator = '{operator}'",
        a=f"""a:1 x:line [ x:price 30 ], [ x:price 30 ], [ x:price 5 ] ; x:steps ( 1 2 ), {long} ; x:empty [] .
        a:2 x:line [ x:price 5 ] ; owl:sameAs a:1 . a:other x:line [ x:price 30 ] .""",
        b=f"""b:1 x:line [ x:price '30' ], [ x:price 7 ] {{| x:note 1 |}} ; x:steps ( 2 1 ), {long} ; x:empty [] ;
        owl:sameAs a:1 .""",
    )
    assert not project.run().conflicts

    def found(what, path):
        query = f"PREFIX x: <http://x.example/> SELECT ({what} AS ?n) {{ <http://b.example/1> {path} }}"
        return project.query(query)[0]["n"].toPython()

    assert found("SUM(?price)", "x:line/x:price ?price") == 72
    assert [found("COUNT(*)", path) for path in ("x:steps ?o", "x:empty ?o", "x:line ?o {| x:note 1 |}")] == [3, 1, 1]
    values = project.explain("http://a.example/1").entities[0].values
    assert sorted(value.sources for value in values if "line" in value.property) == [["a"], ["a"], ["a", "b"], ["b"]]
    assert all(value.kept for value in values)


def test_a_shared_part_does_not_collapse_the_repeats_of_another_source(tmp_path):
    a = "x:e x:line _:p, _:q . x:f x:line _:q . x:g x:line _:p . _:p x:price 1 . _:q x:price 1 ."
    project = make_project(tmp_path, a=a, b="x:f x:line _:r . x:g x:line _:r . _:r x:price 1 .")
    project.run()
    assert len(project.query(f"SELECT * {{ <{E}> ?line ?part }}")) == 2
