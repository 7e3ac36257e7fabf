import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyoxigraph import RdfFormat, parse

from nellie.errors import SourceError
from tests.sources.wiki.wikis import WIKI, about, export, read, stage, triples

pytestmark = pytest.mark.extra("wiki")

PAGES = {
    "Ada Lovelace": """{{Short description|Mathematician}}
{{Infobox person
| name = Ada <!-- not Augusta -->
| image = Ada.jpg
| birth_date = {{birth date|1815|12|10|df=y}}<ref>{{cite web|url=https://ref.example/a?b=1&amp;c=2}}</ref>
| birth_place = [[londinium|London]], [[England]]
| parents = {{ubl|[[Lord Byron]] ([[poet]])|Anne Milbanke}}
}}
:''For the language, see [[Ada]].''
[[File:Ada.jpg|thumb|By [[Chalon]]]]
'''Ada''' ({{IPA|ay-da}}) was a [[mathematician]].<ref name="a" /> She wrote <nowiki>[[notes]]</nowiki>.
== Life ==
See [http://ada.example/ her site], [[:Category:Poets]], [[Talk:Ada]] and [[wikt:ada|the word]]. <!-- [[Hidden]] -->
[[Category:Mathematicians|Lovelace]] [[fr:Ada Lovelace]]""",
    "London": "A city.",
    "Londinium": "#REDIRECT [[Lunden]]",
    "Lunden": "#redirect [[London]]",
    "Ada's youth": "#REDIRECT [[Ada Lovelace#Life]]",
    "Ada": "May be: [[Ada Lovelace]] {{disambiguation}}",
    "Mercury (planet)": "A planet.",
    "Category:Mathematicians": "[[Category:Scientists]]",
}


def test_an_article_becomes_an_entity(tmp_path):
    links = "London England Lord_Byron Poet Ada Chalon Mathematician"
    assert about(read(tmp_path, export(PAGES)), "Ada_Lovelace") == {
        "label": {'"Ada Lovelace"@en'},
        "type": {"<class/Person>"},
        "abstract": {'"Ada was a mathematician. She wrote [[notes]]."@en'},
        "name": {'"Ada"@en'},
        "birth_date": {'"1815-12-10"^^<date>'},
        "birth_place": {"<London>", "<England>"},
        "parents": {"<Lord_Byron>", '"Anne Milbanke"@en'},
        "subject": {"<Category:Mathematicians>"},
        "wikiPageWikiLink": {f"<{title}>" for title in links.split()},
        "wikiPageExternalLink": {"<http://ada.example/>", "<https://ref.example/a?b=1&c=2>"},
    }


def test_redirects_are_synonyms_and_categories_a_hierarchy(tmp_path):
    found = read(tmp_path, export(PAGES))
    assert about(found, "London")["altLabel"] == {'"Londinium"@en', '"Lunden"@en'}
    assert about(found, "Mercury_(planet)")["altLabel"] == {'"Mercury"@en'}
    assert about(found, "Category:Mathematicians")["broader"] == {"<Category:Scientists>"}
    assert about(found, "Category:Scientists")["label"] == {'"Scientists"@en'}
    assert about(found, "Londinium") == about(found, "Ada") == {}


@pytest.mark.parametrize(
    ("language", "written", "name", "value"),
    [
        ("en", "1,234,567 (2015)", "x", '"1234567"^^<integer>'),
        ("en", "−3.50", "x", '"-3.5"^^<decimal>'),
        ("en", "007", "x", '"007"'),
        ("en", "November 20th, 1877", "x", '"1877-11-20"^^<date>'),
        ("en", "14 [[April]] [[1912]]", "x", '"1912-04-14"^^<date>'),
        ("en", "March 1866", "x", '"1866-03"^^<gYearMonth>'),
        ("en", "30 February 1900", "x", '"30 February 1900"@en'),
        ("en", "4/5/1912", "x", '"4/5/1912"'),
        ("en", "1912-13", "x", '"1912-13"'),
        ("en", "882 ft 6 in", "x_in_m", '"268.986"^^<decimal>'),
        ("en", "{{convert|2|lb|kg}}", "x_in_kg", '"0.90718474"^^<decimal>'),
        ("en", "{{convert|5|ft|11|in}}", "x_in_m", '"1.8034"^^<decimal>'),
        ("en", "2&nbsp;hours, 30 minutes", "x_in_s", '"9000"^^<integer>'),
        ("en", "3 km<sup>2</sup>", "x_in_m2", '"3000000"^^<integer>'),
        ("en", "52,067 tons", "x", '"52,067 tons"@en'),
        ("en", "{{coord|1|30|S|2|W}}", "x", '"POINT(-2.0 -1.5)"^^<http://www.opengis.net/ont/geosparql#wktLiteral>'),
        ("en", "{{flag|France}}", "x", "<France>"),
        ("en", "[http://a.example/x Site]", "x", "<http://a.example/x>"),
        ("de", "1.234,5", "x", '"1234.5"^^<decimal>'),
        ("de", "891.8", "x", '"891.8"^^<decimal>'),
        ("de", "{{formatnum:1.234}}", "x", '"1.234"^^<decimal>'),
        ("de", "3. März 1901", "x", '"1901-03-03"^^<date>'),
        ("de", "4.5.1912", "x", '"1912-05-04"^^<date>'),
        ("de", "1,5 Kilometer", "x_in_m", '"1500"^^<integer>'),
        ("fr", "{{Date de naissance|1|août|1744}}", "x", '"1744-08-01"^^<date>'),
        ("fr", "{{unité|12.5|km}}", "x_in_m", '"12500"^^<integer>'),
        ("es", "6 de julio de 1907", "x", '"1907-07-06"^^<date>'),
        ("ru", "6 июня 1799 года", "x", '"1799-06-06"^^<date>'),
        ("ru", "2 561,5 км²", "x_in_m2", '"2561500000"^^<integer>'),
        ("zh", "1881年9月25日", "x", '"1881-09-25"^^<date>'),
        ("zh", "1881年9月", "x", '"1881-09"^^<gYearMonth>'),
        ("zh", "632米", "x_in_m", '"632"^^<integer>'),
        ("ar", "١٩٥٢", "x", '"1952"^^<integer>'),
        ("tlh", "12 May 2001", "x", '"2001-05-12"^^<date>'),
    ],
)
def test_values_are_read_as_the_language_writes_them(tmp_path, language, written, name, value):
    found = about(read(tmp_path, export({"A": f"{{{{Infobox|x = {written}\n}}}}"}, language)), "A")
    assert {key: values for key, values in found.items() if key.startswith("x")} == {name: {value}}


def test_a_wiki_in_another_language(tmp_path):
    box = "{{Город\n|Страна = [[россия]]\n|Основан = 1703\n|Река = Нева\n|Район = 18\n}}"
    pages = {"Питер": "#ПЕРЕНАПРАВЛЕНИЕ [[Петербург]]", "Петербург": f"{box}\nГород.[[Категория:Города]]"}
    found = about(read(tmp_path, export(pages, "ru", "Категория")), "Петербург")
    assert found["type"] == {"<class/Город>"}
    assert found["страна"] == {"<Россия>"}
    assert found["altLabel"] == {'"Питер"@ru'}
    assert found["subject"] == {"<Category:Города>"}
    assert found["abstract"] == {'"Город."@ru'}


def test_a_category_is_a_class_if_its_members_are_alike(tmp_path):
    pages = {f"Ship {n}": "{{Infobox ship|beam=1|crew=2}}[[Category:Liners]]" for n in range(3)}
    pages |= {f"{kind} 9": f"{{{{Infobox {kind}|{kind}=1}}}}[[Category:Sea]]" for kind in ("Film", "Port", "Song")}
    pages |= {"Plain": "[[Category:Liners]][[Category:Sea]]", "Small": "[[Category:Small liners]]"}
    pages |= {"Liner": "[[Category:Liners| ]]", "Category:Small liners": "[[Category:Liners]]"}
    found = read(tmp_path, export(pages))
    assert about(found, "Plain")["type"] == {"<class/Liners>", "<class/Ship>"}
    assert about(found, "Small")["type"] == {"<class/Small_liners>"}
    assert about(found, "Film_9")["type"] == {"<class/Film>"}
    assert "type" not in about(found, "Liner")
    assert about(found, "class/Small_liners", "https://nellie.invalid/w/")["subClassOf"] == {"<class/Liners>"}


def test_the_parts_of_a_dump_are_one_wiki_in_any_order(tmp_path):
    (tmp_path / "dump").mkdir()
    for number, (title, text) in enumerate(reversed(PAGES.items())):
        (tmp_path / "dump" / f"{number}.xml.gz").write_bytes(gzip.compress(export({title: text}).encode()))
    assert triples(stage(tmp_path, "dump")) == read(tmp_path, export(PAGES))


def test_only_the_newest_revision_counts(tmp_path):
    old = "<revision><timestamp>2001-01-01T00:00:00Z</timestamp><text>Old.</text></revision>"
    found = read(tmp_path, export({"A": "New."}).replace("</page>", f"{old}</page>"))
    assert about(found, "A")["abstract"] == {'"New."@en'}


def test_base_replaces_the_wikis_addresses(tmp_path):
    found = read(tmp_path, export({'Why "not"?': "{{Infobox|a/b c=1}}"}), base="http://my.example/")
    assert ("<http://my.example/resource/Why_%22not%22%3F>", "<http://my.example/property/a/b_c>") in {
        row[:2] for row in found
    }
    assert WIKI not in str(found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (export(PAGES)[:-300], "is truncated"),
        (export(PAGES).replace("</title>", "</b>"), "not well-formed XML .*line 3"),
        ('<!DOCTYPE m [<!ENTITY a "b">]>' + export(PAGES), "declares XML entities"),
        ("<feed/>", "not a MediaWiki export"),
    ],
    ids=["truncated", "malformed", "entities", "other XML"],
)
def test_a_bad_export_is_refused(tmp_path, text, message):
    with pytest.raises(SourceError, match=message):
        read(tmp_path, text, format="mediawiki")


def test_an_export_without_texts_is_warned_of(tmp_path):
    (tmp_path / "stub.xml").write_text(export({"A": ""}))
    assert "no article with text" in stage(tmp_path, "stub.xml").warnings[0]


def test_without_the_extra_one_line_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr("nellie.system.extras.find_spec", lambda _: None)
    with pytest.raises(SourceError, match=r"^[^\n]*pip install '\.\[wiki\]'$"):
        read(tmp_path, export(PAGES))


_PIECES = "{{ }} [[ ]] [ ] | = : # ' \" \\ % ( ) <br> <ref> </ref> <!-- &#0; &#xD800; &#1; http://a/ // 1 . , km é ² ß"
_MORE_PIECES = ["\n", " ", "Category:", "{{coord|", "\ue000", "%ff"]
_WIKITEXT = st.lists(st.sampled_from(_PIECES.split() + _MORE_PIECES), min_size=2).map("".join)


@settings(derandomize=True, deadline=None, max_examples=15, database=None)
@given(st.lists(_WIKITEXT, min_size=20, max_size=20))
def test_any_wikitext_gives_valid_triples(tmp_path_factory, texts):
    pages = {f"P{n}": f"{{{{Infobox|a={text}|{text}=1}}}}{text}[[{text}]]" for n, text in enumerate(texts)}
    found = read(tmp_path_factory.mktemp("wiki"), export({**pages, "Deep": "{{a|" * 500 + "}}" * 500}))
    stored = parse("".join(f"{' '.join(row)} .\n" for row in found), RdfFormat.N_TRIPLES)
    assert {tuple(map(str, quad.triple)) for quad in stored} == found
    assert about(found, "Deep")["label"] == {'"Deep"@en'}
