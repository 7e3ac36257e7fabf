import polars as pl
import pytest

from nellie.errors import ConfigError
from nellie.link.rules.language.declarations import parse_declaration, parse_field
from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.execution import Executor
from nellie.link.rules.language.parser import parse_specification
from nellie.link.rules.language.preprocessing import preprocess
from nellie.link.rules.language.syntax import MEASURES, written
from tests.support import source_from_turtle

TOWN = source_from_turtle(
    "towns",
    """a:1 rdfs:label "Köln"@de, "Cologne"@en ; a:full_name "Mayor, Ann" ; a:lat "50.9" ; a:long 6.95 ;
       a:in [ a:name "NRW" ] ; a:page <http://a.example/wiki/Cologne_(city)> ; a:code "K" ; b:code "0221" .""",
)


def town(*declarations):
    ids = pl.Series(["<http://a.example/1>"])
    return Entities("towns", TOWN.triples, ids, [*map(parse_declaration, declarations)], {"a": "http://a.example/"})


def values(field, *declarations):
    return town(*declarations).values(parse_field(field))["value"].to_list()


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("and ( Trigram(y.b,x.a) | .9,\n JARO(x.a,y.b)|1.0 )", "AND(trigrams(x.a, y.b)|0.9, jaro(x.a, y.b)|1)"),
        ("euclidean(x.lat|x.long,y.lat|long)|0.5", "euclidean(x.lat|long, y.lat|long)|0.5"),
        ("ADD(0.3*jaro(x.a,y.a)|0.3,jaro(x.b,y.b))", "ADD(0.3*jaro(x.a, y.a)|0.3, 1*jaro(x.b, y.b))"),
        ("jaro(x.http://a.example/v#n, y.<urn:a,(b)>)", "jaro(x.http://a.example/v#n, y.<urn:a,(b)>)"),
        (
            "jaro(x.a as regexreplace((a|b){1,2},)->NOLANG,y.b c)",
            "jaro(x.a AS regexreplace((a|b){1,2},)->nolang, y.b c)",
        ),
        ("jaro(x.a AS replace(-, ),y.b AS replace(,,.))", "jaro(x.a AS replace(-, ), y.b AS replace(,,.))"),
    ],
)
def test_spellings(text, canonical):
    assert written(parse_specification(text)) == canonical


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("AND(jaro(x.a,y.a)|0.9 jaro(x.b,y.b))", 23, "expected ',' or ')'"),
        ("AND(jaro(x.a,y.a)|0.9, trigarms(x.b,y.b))", 24, "did you mean trigrams?"),
        ("jaro(x.a,y.a", 13, "but found the end"),
        ("jaro(x.a,x.b)", 10, "expected y.PROPERTY"),
        ("jaro(x.a,y.a)|90", 15, "the highest is 1"),
        ("jaro(x.a,y.a))", 14, "expected the end"),
        ("jaro(x.a AS lowcase,y.a)", 13, "did you mean lowercase?"),
        ("OR(top_within(x.a,y.a)|1, jaro(x.a,y.a))", 4, "top_within is not supported"),
        ("MINUS(jaro(x.a,y.a))", 1, "exactly two parts"),
        ("euclidean(x.a|b,y.a)", 1, "equally many"),
        ("AND(" * 500, 405, "nested"),
    ],
)
def test_a_mistake_is_pointed_at(text, column, message):
    with pytest.raises(ConfigError) as raised:
        parse_specification(text)
    first, _, pointer = str(raised.value).split("\n")
    assert first.startswith(f"column {column}: ")
    assert message in first
    assert pointer == " " * (4 + min(column - 1, 60)) + "^"


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("rdfs:label", ["Cologne@en", "Köln@de"]),
        ("LABEL AS nolang->uppercase", ["COLOGNE", "KÖLN"]),
        ("Full Name", ["Mayor, Ann"]),
        ("in/name", ["NRW"]),
        ("a:in/a:name", ["NRW"]),
        ("http://a.example/in/http://a.example/name", ["NRW"]),
        ("<http://b.example/code>", ["0221"]),
        ("page AS uriasstring->removebraces", ["Cologne"]),
        ("page AS cleaniri", ["Cologne_(city)"]),
    ],
)
def test_fields(field, expected):
    assert values(field) == expected


def test_declarations():
    merged = ["rdfs:label AS nolang->lowercase RENAME name", "a:code RENAME name"]
    assert values("Name", *merged) == ["K", "cologne", "köln"]
    assert values("label", "rdfs:label AS nolang") == ["Cologne", "Köln"]
    assert values("both", 'concat(a:code, in/name, glue=", ") RENAME both') == ["K, NRW"]
    assert values("given", 'split(full_name, splitChar=", ") RENAME family,given') == ["Ann"]
    assert values("point", "toWktPoint(long, lat) RENAME point") == ["POINT(6.95 50.9)"]


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("lable", "lable is not a property of towns; did you mean label?"),
        ("in/nam", "did you mean name?"),
        ("geo:lat", "the prefix geo is not declared); did you mean <http://a.example/lat>?"),
        ("code", "write one of <http://a.example/code>, <http://b.example/code>"),
        ("titel", "did you mean title?"),
        ("label AS regexreplace([,)", "faulty regular expression"),
    ],
)
def test_wrong_names(field, message):
    with pytest.raises(ConfigError) as raised:
        values(field, "rdfs:label RENAME title")
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("chain", "text", "expected"),
    [
        ("number", "$1,299.50", "1299.50"),
        ("number", "-1.5E3 m", "-1.5E3"),
        ("number", "1,5", None),
        ("number", "n/a", None),
        ("celsius", "212 °F", "100.0"),
        ("fahrenheit", "-40", "-40.0"),
        ("nolang", "ann@example.org", "ann@example.org"),
        ("regularalphabet", "Café-Bar No. 1", "CaféBar No 1"),
        ("replace(.,$1)", "a.b", "a$1b"),
        (r"regexreplace((\w+) (\w+),$2x$1)", "a b", "bxa"),
        (r"regexreplace((?<=a)(b),$1$1)", "ab b", "abb b"),
    ],
)
def test_preprocessing(chain, text, expected):
    assert preprocess(pl.Series([text]), parse_field(f"p AS {chain}").steps).to_list() == [expected]


@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_finds_an_entity_like_itself(measure):
    field = "lat|long" if measure.startswith("geo_") else "lat"
    rule = parse_specification(f"{measure}(x.{field},y.{field})|1")
    assert Executor(town(), town()).matches(rule).rows() == [(0, 0, 1)]


def test_values_that_a_measure_cannot_read_are_named():
    with pytest.raises(ConfigError, match=r"euclidean takes numbers.*2 of the 2 values of label in towns.*Cologne"):
        Executor(town(), town()).matches(parse_specification("euclidean(x.label,y.lat)|0.5"))
    mixed = Executor(town("lat RENAME n", "a:code RENAME n"), town())
    assert "cannot read 1 of the 2" in mixed.warnings(parse_specification("euclidean(x.n,y.lat)"))[0]
