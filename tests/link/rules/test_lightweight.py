import pytest

from tests.link.rules.test_in_a_project import entry, links, project_with
from tests.projects import configure

pytestmark = pytest.mark.slow

LIGHTWEIGHT = entry(method="lightweight")
ALT = "<http://www.w3.org/2004/02/skos/core#altLabel>"


def labelled(prefix, **labels):
    return "".join(f'{prefix}:{name} rdfs:label """{label}"""@{prefix * 2} .\n' for name, label in labels.items())


def test_each_strategy_links_and_says_why(tmp_path):
    a = labelled(
        "a", li="Li Na", diver="Li Na (diver)", book="《红楼梦》", name="卡尔·马克思", city="Peking", old="Peiping"
    )
    b = labelled("b", li="Li Na", book="红楼梦", name="卡尔-马克思", city="Beijing")
    synonyms = "a:old x:wikiPageRedirects a:bare . a:bare x:wikiPageRedirects a:city .", f"b:city {ALT} 'Peiping' ."
    project = project_with(tmp_path, LIGHTWEIGHT, a + synonyms[0], b + synonyms[1])
    assert project.run().pairs[0].specifications == [
        "pairs of labels: 1 are equal, 2 differ only in punctuation, 1 are synonyms"
    ]
    assert links(tmp_path) == {(name, name) for name in ("li", "book", "name", "city")}
    (link,) = project.explain("http://a.example/city").entities[0].links
    assert (link.method, link.confidence) == ("lightweight", 0.9)
    assert [reason.text for reason in link.evidence] == ['the labels "Peking" and "Beijing" are synonyms']


def test_homonyms_and_meaningful_signs_make_no_link(tmp_path):
    a = labelled("a", one="Perth", two="Perth", c="C#", v="v1.2.3", dots="...", planet="Mercury (planet)", x="X-Men")
    b = labelled("b", one="Perth", c="C", v="v1.23", dots="?", metal="Mercury (element)", x="X-Men", y="X Men")
    project_with(tmp_path, LIGHTWEIGHT, f"{a} a:planet {ALT} 'Mercury' .", f"{b} b:metal {ALT} 'Mercury' .").run()
    assert links(tmp_path) == {("x", "x")}


def test_other_labels_are_named_in_the_entry(tmp_path):
    project = project_with(tmp_path, LIGHTWEIGHT, "a:1 x:called 'ELY' .", "b:1 x:name 'Ely' .")
    assert "a has no property called label, name or title" in project.run().warnings[0]
    named = entry(method="lightweight", left_properties=["called AS lowercase"], right_properties=["name AS lowercase"])
    configure(tmp_path, ["a", "b"], named, find_links=True)
    project.run()
    assert links(tmp_path) == {("1", "1")}


@pytest.mark.parametrize(("third", "expected"), [("Soham", {("1", "2")}), ("St Ives.", set())])
def test_duplicates_within_one_source(tmp_path, third, expected):
    towns = f"a:1 x:name 'St. Ives' . a:2 x:name 'St Ives' . a:3 x:name '{third}' ."
    project_with(tmp_path, entry(("a", "a"), method="lightweight"), towns, "b:1 x:n 1 .").run()
    assert links(tmp_path) == expected
