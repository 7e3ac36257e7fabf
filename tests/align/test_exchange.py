import gzip
import io

import pytest
import rdflib

from nellie.align.formats import exchange
from nellie.align.mapping import Mapping, to_table
from nellie.align.stated import Cell
from nellie.errors import ConfigError
from tests.support import shared

SSSOM = """\
# curie_map:
#   A: http://a.example/
#   B: "http://b.example/"
# license: https://example.org/
subject_id\tsubject_label\tpredicate_id\tpredicate_modifier\tobject_id\tconfidence
A:x\t"a ""quoted"" café"\tskos:exactMatch\t\tB:x\t0,8
A:y\t\tskos:broadMatch\t\tB:y
A:z\t\towl:equivalentClass\tNot\thttp://b.example/z\t1
"""
CELLS = [
    Cell("<http://a.example/x>", "<http://b.example/x>", "equal", 0.8),
    Cell("<http://a.example/y>", "<http://b.example/y>", "related", 1.0),
    Cell("<http://a.example/z>", "<http://b.example/z>", "different", 1.0),
]


def read(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    return exchange.read(tmp_path / "file")


def written(format_name, mappings):
    file = io.BytesIO()
    exchange.write(to_table(mappings, "a", "b"), format_name, file)
    return file.getvalue()


@pytest.mark.parametrize("format_name", ["alignment", "sssom"])
def test_what_is_written_reads_back(tmp_path, format_name):
    awkward = Mapping("<http://a.example/?q=1&r='é'#x>", "<urn:b:x>", "class", "lexical", 0.75, (), equivalent=True)
    hint = Mapping("<http://a.example/y>", "<http://b.example/y>", "property", "content", 0.3, ())
    assert read(tmp_path, written(format_name, [awkward, hint])) == [Cell(*awkward.pair, "equal", 0.75)]
    assert read(tmp_path, written(format_name, [])) == []


def test_the_alignment_format_is_rdf():
    mapping = Mapping("<http://a.example/x>", "<http://b.example/x>", "class", "fca", 0.5, (), equivalent=True)
    graph = rdflib.Graph().parse(data=written("alignment", [mapping]), format="xml")
    measure = rdflib.URIRef("http://knowledgeweb.semanticweb.org/heterogeneity/alignment#measure")
    assert [value.toPython() for value in graph.objects(None, measure)] == [0.5]


@pytest.mark.parametrize(
    "content",
    [
        SSSOM.encode(),
        SSSOM.replace("\n", "\r\n").encode("utf-8-sig"),
        SSSOM.encode("utf-16"),
        SSSOM.replace("\t", ";").replace("example/\n", "example/;;\n").encode(),
        SSSOM.encode("cp1252"),
        gzip.compress(SSSOM.encode()),
    ],
)
def test_sssom_is_read_as_people_save_it(tmp_path, content):
    assert read(tmp_path, content) == CELLS


def test_a_published_alignment_is_read():
    files = [p for p in shared("data/as-published").rglob("*") if p.is_file() and b"<Cell" in p.read_bytes()[:4000]]
    assert files
    for path in files:
        cells = exchange.read(path)
        assert len(cells) == path.read_bytes().count(b"<Cell")
        assert all(cell.left.startswith("<http") and cell.relation == "equal" for cell in cells)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SSSOM.replace("B:y", "C:y"), "line 7: object_id has the prefix 'C'"),
        (SSSOM.replace("0,8", "high"), "line 6 has the confidence 'high'"),
        ("left,right\n", "column subject_id"),
        ("", "column subject_id"),
        ("<Alignment><Cell>", "not well-formed XML"),
        ("<html/>", "no Alignment element"),
        ("<Alignment><Cell/></Alignment>", "cell 1 lacks entity1"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "other.xml">]><Alignment>&e;</Alignment>', "not well-formed XML"),
    ],
)
def test_a_bad_file_gets_its_place_named(tmp_path, content, message):
    with pytest.raises(ConfigError, match=message):
        read(tmp_path, content.encode())


@pytest.mark.parametrize(
    ("table", "cells"),
    [
        (
            "subject_id\tsubject_label\tsubject_type\tpredicate_id\tobject_id\tconfidence\n"
            "\ttown hall\trdfs literal\tskos:exactMatch\tB:y\nA:x\t\towl class\tskos:exactMatch\tB:x\t0.8\n",
            CELLS[:1],
        ),
        ("subject_id\tpredicate_id\tobject_label\tobject_type\nA:x\tskos:exactMatch\thall\trdfs literal\n", []),
        ("# subject_type: rdfs literal\nsubject_label\tpredicate_id\tobject_id\nhall\tskos:exactMatch\tB:x\n", []),
    ],
)
def test_sssom_rows_for_literals_are_passed_over(tmp_path, table, cells):
    assert read(tmp_path, (SSSOM[: SSSOM.index("subject_id")] + table).encode()) == cells
