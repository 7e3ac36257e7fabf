import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import pytest
import zstandard
from pyoxigraph import RdfFormat, parse, serialize

from nellie.errors import SourceError
from nellie.sources.files import archives
from tests.sources.staging import ntriples, numbered, read, rows, stage, stage_content

TRIPLES = {
    '<http://x.example/Zoë> <http://x.example/name> "Zoë \\"Z\\"\\nBesançon"@fr',
    "<http://x.example/Zoë> <http://x.example/knows> <http://x.example/b>",
}
TEXT = ntriples(TRIPLES)
FORMATS = [
    RdfFormat.N_TRIPLES,
    RdfFormat.N_QUADS,
    RdfFormat.TURTLE,
    RdfFormat.TRIG,
    RdfFormat.RDF_XML,
    RdfFormat.JSON_LD,
]
RDF_XML = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="http://x.example/">{}</rdf:RDF>'


def written(syntax):
    return serialize(parse(TEXT, RdfFormat.N_TRIPLES), format=syntax, prefixes={"x": "http://x.example/"})


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred(content):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        entry = tarfile.TarInfo("dump/a.nt")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]
PACKERS = [*COMPRESSORS, tarred, lambda content: zipped(**{"a.nt.gz": gzip.compress(content), "README": "Hello"})]


@pytest.mark.parametrize("syntax", FORMATS, ids=str)
@pytest.mark.parametrize("file", ["a.nt", "a.owl", "a.ttl.gz", "a.csv", "a"])
def test_content_decides_the_format(tmp_path, syntax, file):
    assert read(tmp_path, file, written(syntax)) == TRIPLES


@pytest.mark.parametrize("syntax", FORMATS[::2], ids=str)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, syntax, encoding):
    assert read(tmp_path, "a", written(syntax).decode().replace("\n", "\r\n").encode(encoding)) == TRIPLES


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Antonín Dvořák, Příbram, Děčín", "cp1250"),
        ("Łódź, Wrocław, Częstochowa", "cp1250"),
        ("Москва является столицей России и крупнейшим городом страны", "cp1251"),
        ("東京は日本の首都であり、最も人口の多い都市です", "cp932"),
        ("Müller’s Café® in São Paulo – Åre", "cp1252"),
        ("Müller, Köln, Straße, Café", "cp850"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_named(tmp_path, text, encoding):
    staged = stage_content(tmp_path, "a.nt", f'<a:s> <a:p> "{text}" .\n'.encode(encoding))
    assert rows(staged) == {f'<a:s> <a:p> "{text}"'}
    assert "set `encoding`" in staged.warnings[0]


def test_a_set_or_declared_encoding_needs_no_guess(tmp_path):
    xml = '<?xml version="1.0" encoding="ISO-8859-7"?>' + RDF_XML.format('<rdf:Description rdf:about="a:s" x:p="ω"/>')
    for content, settings in [(xml, {}), ('<a:s> <http://x.example/p> "ω" .', {"encoding": "greek"})]:
        staged = stage_content(tmp_path, "a", content.encode("greek"), **settings)
        assert (rows(staged), staged.warnings) == ({'<a:s> <http://x.example/p> "ω"'}, ())


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files_are_read_whole_or_not_at_all(tmp_path, pack):
    packed = pack(ntriples(numbered(3000)).encode())
    assert read(tmp_path, "a.bin", packed) == numbered(3000)
    with pytest.raises(SourceError, match="truncated"):
        stage_content(tmp_path, "a.bin", packed[: len(packed) * 2 // 3])


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_several_streams(tmp_path, compress):
    assert read(tmp_path, "a.nt", b"".join(compress(line.encode()) for line in TEXT.splitlines(True))) == TRIPLES


@pytest.mark.parametrize(
    "syntax", [RdfFormat.N_TRIPLES, RdfFormat.TURTLE, RdfFormat.RDF_XML, RdfFormat.JSON_LD], ids=str
)
def test_a_file_that_is_cut_short_fails(tmp_path, syntax):
    with pytest.raises(SourceError, match=r"truncated|not valid"):
        stage_content(tmp_path, "a", written(syntax).rstrip()[:-10], max_bad_share=1)


@pytest.mark.parametrize("syntax", FORMATS, ids=str)
def test_block_ends_fall_anywhere(tmp_path, syntax, monkeypatch):
    monkeypatch.setattr(archives, "BLOCK_BYTES", 7)
    assert read(tmp_path, "a", written(syntax)) == TRIPLES


def test_folders_and_globs(tmp_path):
    (tmp_path / "in [1]/deep").mkdir(parents=True)
    for name in ("one.ttl", "deep/two.ttl", ".hidden.ttl"):
        (tmp_path / "in [1]" / name).write_text("<#me> <a:p> _:b .")
    (tmp_path / "in [1]/notes.txt").write_text("Hello, world")
    staged = stage(tmp_path, "in [1]")
    subjects, _, objects = map(set, zip(*map(str.split, rows(staged)), strict=True))
    assert subjects == {"<https://nellie.invalid/a/one.ttl#me>", "<https://nellie.invalid/a/deep/two.ttl#me>"}
    assert len(objects) == 2
    assert "notes.txt" in staged.warnings[0]
    assert stage(tmp_path, "in*/**/*.ttl").rows == 2
    assert stage(tmp_path, tmp_path / "in*/*.ttl").rows == 1
    with pytest.raises(SourceError, match="no files"):
        stage(tmp_path, "*.rdf")


def test_an_unchanged_file_is_not_read_again(tmp_path):
    validator = stage_content(tmp_path, "a.nt", TEXT).validator
    assert stage(tmp_path, "a.nt", validator, every="1h") is None
    assert stage(tmp_path, "a.nt", validator, strict=True) is not None
    (tmp_path / "a.nt").write_text(TEXT + "\n")
    assert stage(tmp_path, "a.nt", validator) is not None


def test_graph_names_are_dropped(tmp_path):
    quads = '<a:s> <a:p> "x <a:g>" <a:g> .\n<a:s> <a:p> "y _:g"@en .\n<a:s>\t<a:p> <a:o> _:g.\n'
    assert read(tmp_path, "a.nq", quads) == {'<a:s> <a:p> "x <a:g>"', '<a:s> <a:p> "y _:g"@en', "<a:s> <a:p> <a:o>"}


def test_ntriples_that_turn_into_turtle(tmp_path):
    late = ntriples(numbered(3000)) + "<a:s> <a:p> 'x' ;\n  <a:q> <a:o> .\n"
    assert read(tmp_path, "a.nt", late) == numbered(3000) | {'<a:s> <a:p> "x"', "<a:s> <a:q> <a:o>"}


def test_xml_entities_and_cdata(tmp_path):
    declared = "<!DOCTYPE rdf:RDF [<!ENTITY e '&x;e'><!ENTITY x 'http://x.example/'>]>"
    body = '<rdf:Description rdf:about="&e;"><x:p>a\r\n<![CDATA[<b>]]>&amp;</x:p></rdf:Description>'
    assert read(tmp_path, "a.owl", declared + RDF_XML.format(body)) == {
        '<http://x.example/e> <http://x.example/p> "a\\n<b>&"'
    }


def test_json_keys_without_meaning_are_named(tmp_path):
    staged = stage_content(tmp_path, "a.json", json.dumps({"@id": "a:s", "a:p": "x", "colour": "red"}))
    assert rows(staged) == {'<a:s> <a:p> "x"'}
    assert "colour" in staged.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"@id": "a:s", "name": "x"}', "JSON but not JSON-LD"),
        ('<?xml version="1.0"?>\n<Ontology xmlns="http://www.w3.org/2002/07/owl#" ' + RDF_XML[9:], "is OWL/XML"),
        ("Prefix(:=<http://x.example/>)\nOntology(<a:o>, x)", "functional syntax"),
        ("Prefix: : <http://x.example/>\nClass: a, b", "Manchester syntax"),
        ("-- a dump, of ours\nCREATE TABLE a (x, y);", "SQL script"),
        (b"ARROW1\0\0a,b", "Arrow or Feather"),
        (b"a,b" + bytes(300) + b"\x01\x02c,d", "binary file"),
        ('<?xml version="1.0"?><towns><town/></towns>', "XML, but not RDF/XML"),
        ("<html><body>Sign in</body></html>", "HTML page"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx"),
        (bytes(range(256)) * 9, "binary file"),
        ("nothing here", "neither RDF nor a table"),
        (RDF_XML.format("\n\n<x:a></x:b>"), "line 3 is not valid RDF/XML"),
    ],
)
def test_other_content_is_named(tmp_path, content, message):
    with pytest.raises(SourceError, match=message):
        stage_content(tmp_path, "a", content)
