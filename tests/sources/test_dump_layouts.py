"""Dumps as they are published, which their format's grammar does not allow."""

import json

import pytest

from nellie import SourceError
from tests.sources.staging import read, rows, stage_content

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
XML = f'<r:RDF xmlns:r="{RDF}" xmlns:v="v:">{{}}</r:RDF>'
BASE = "https://nellie.invalid/a/"


def test_ids_that_are_no_xml_names(tmp_path):
    body = '<v:A r:ID="1f 0c"><v:p r:nodeID="7be"/><v:p r:nodeID="_:7be"/><v:q r:resource="#1f 0c"/></v:A>'
    content = XML.format(body + '<r:Description r:nodeID="7be"><v:n>x</v:n></r:Description>')
    staged = stage_content(tmp_path, "a.rdf", content)
    triples = [row.split() for row in rows(staged)]
    assert [f"<{BASE}#1f%200c>", "<v:q>", f"<{BASE}#1f%200c>"] in triples
    assert {s for s, p, _ in triples if p == "<v:n>"} < {o for _, p, o in triples if p == "<v:p>"}
    assert staged.repairs["XML name"] == 4
    with pytest.raises(SourceError, match="line 1: bad XML name"):
        stage_content(tmp_path, "a.rdf", content, strict=True)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_layout_of_geonames(tmp_path, end):
    place = '<?xml version="1.0"?>' + XML.format('<r:Description r:about=""><v:p r:nodeID="b"/></r:Description>')
    lines = [line for number in range(20) for line in (f"https://p.example/{number}/", place)]
    lines[5] = place[:-9]
    staged = stage_content(tmp_path, "all.txt", end.join(lines))
    subjects, _, objects = map(set, zip(*map(str.split, rows(staged)), strict=True))
    assert subjects == {f"<https://p.example/{number}/>" for number in range(20) if number != 2}
    assert len(objects) == 19
    assert "line 6" in staged.warnings[0]


def test_json_ld_with_a_document_on_each_line(tmp_path):
    documents = [{"@context": {"@vocab": vocabulary}, "@id": "a:s", "p": "x"} for vocabulary in ("v:", "v:", "w:")]
    documents += [{"@id": "_:b", "v:q": text} for text in "12"]
    found = read(tmp_path, "a.jsonld", "\n".join(map(json.dumps, documents)))
    assert {'<a:s> <v:p> "x"', '<a:s> <w:p> "x"'} < found
    assert len({row.split()[0] for row in found}) == 3


def test_one_setting_serves_all_spellings_of_schema_org(tmp_path):
    spellings = ["http://schema.org", "https://schema.org/", "http://www.schema.org/docs/jsonldcontext.json"]
    content = json.dumps([{"@context": context, "@id": f"a:{at}", "name": "x"} for at, context in enumerate(spellings)])
    with pytest.raises(SourceError, match=r'"https://schema.org" = "https://schema.org/docs/jsonldcontext.jsonld"'):
        read(tmp_path, "a.json", content)
    (tmp_path / "context.json").write_text('{"@context": {"@vocab": "http://schema.org/"}}')
    found = read(tmp_path, "a.json", content, contexts={"https://schema.org": "context.json"})
    assert found == {f'<a:{at}> <http://schema.org/name> "x"' for at in range(3)}


def test_annotations_in_nquads(tmp_path):
    quoted = '<< <a:s> <a:p> "3 >> 1"@en >>'
    content = f'<a:s> <a:p> "x" <a:g> .\n{quoted} <a:sure> "0.8" <a:g> .\n<a:who> <a:said> {quoted} <a:h> .\n'
    found = read(tmp_path, "a.nq", content)
    (reifier,) = {row.split()[0] for row in found if row.startswith("_:")}
    assert found == {
        '<a:s> <a:p> "x"',
        f'{reifier} <{RDF}reifies> <<( <a:s> <a:p> "3 >> 1"@en )>>',
        f'{reifier} <a:sure> "0.8"',
        f"<a:who> <a:said> {reifier}",
    }


def test_dashes_in_prefixed_names(tmp_path):
    content = '@prefix d: <http://d.example/> .\nd:North–South_Line d:p "d:a–b", d:-1, d:St.\\,—’s.\nd:x d:p -1 .'
    assert {row.replace("http://d.example/", "").partition("^")[0] for row in read(tmp_path, "a.ttl", content)} == {
        '<North–South_Line> <p> "d:a–b"',
        "<North–South_Line> <p> <-1>",
        "<North–South_Line> <p> <St.,—’s>",
        '<x> <p> "-1"',
    }


def test_a_relative_iri_belongs_to_its_graph(tmp_path):
    content = "".join(f'<#t> <a:p> "x" {graph} .\n' for graph in ("<http://g.example/1>", "<urn:g>", "_:g", ""))
    assert {row.split()[0] for row in read(tmp_path, "a.nq", content)} == {
        *("<http://g.example/1#t>", f"<{BASE}graph-urn%3Ag/#t>", f"<{BASE}graph-_%3Ag/#t>", f"<{BASE}#t>")
    }
    assert read(tmp_path, "a.nq", content, base="http://b.example/") == {'<http://b.example/#t> <a:p> "x"'}
