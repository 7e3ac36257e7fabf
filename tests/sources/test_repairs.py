import json
from xml.sax.saxutils import quoteattr

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyoxigraph import Literal, NamedNode, RdfFormat, parse

from nellie.errors import SourceError
from nellie.sources.files import archives
from nellie.sources.repairs import is_clean, repair_iri, repair_language
from tests.sources.staging import XSD, ntriples, numbered, read, rows, stage_content


def in_every_format(iri, tag):
    escaped = iri.replace('"', '\\"')
    yield "a.nt", f'<{escaped}> <http://x.example/p> "v"@{tag} .\n'
    yield "a.ttl", f'@prefix x: <http://x.example/> . # <a b> "\n<{escaped}> x:p """v"""@{tag} .\n'
    yield "a.jsonld", json.dumps({"@id": iri, "http://x.example/p": {"@value": "v", "@language": tag}})
    yield (
        "a.rdf",
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="http://x.example/">'
        f'<rdf:Description rdf:about={quoteattr(iri)}><x:p xml:lang="{tag}">v</x:p></rdf:Description></rdf:RDF>',
    )


@pytest.mark.parametrize(
    ("iri", "tag", "repaired_iri", "repaired_tag"),
    [
        ("http://x.example/a b", "en_GB", "http://x.example/a%20b", "en-gb"),
        ('http://x.example/"é"', "zh-classical", "http://x.example/%22é%22", "zh-x-classica-l"),
        ("http://x.example/a#b#c", "de-", "http://x.example/a#b%23c", "de"),
        ("http://x.example/5%/%2F%zz", "sr_Latn_RS", "http://x.example/5%25/%2F%25zz", "sr-latn-rs"),
        ("http://[::1]/a[1]|{^`}", "e", "http://[::1]/a%5B1%5D%7C%7B%5E%60%7D", "x-e"),
    ],
)
def test_a_fault_is_repaired_alike_in_every_format(tmp_path, iri, tag, repaired_iri, repaired_tag):
    for file, content in in_every_format(iri, tag):
        staged = stage_content(tmp_path, file, content)
        assert rows(staged) == {f'<{repaired_iri}> <http://x.example/p> "v"@{repaired_tag}'}, file
        assert staged.repairs == {"IRI": 1, "language tag": 1}
        assert repaired_iri in (tmp_path / ".work/repairs.tsv").read_text()
        with pytest.raises(SourceError):
            stage_content(tmp_path, file, content, strict=True)


@pytest.mark.parametrize(
    ("line", "triple"),
    [
        (f'<a:s> <a:p> "x"^^<{XSD}string> .', '<a:s> <a:p> "x"'),
        (r'<a:\u00E9> <a:p> "\u00E9\u0009"@EN-gb.', '<a:é> <a:p> "é\\t"@en-gb'),
        (r'<a:s> <a:p> "\uD83D\uDE00" .', '<a:s> <a:p> "😀"'),
        ('<a:s> <a:p> "x"^^<a:b c> <a:g> .', '<a:s> <a:p> "x"^^<a:b%20c>'),
        ('<a:s> <a:p> "x"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString> .', '<a:s> <a:p> "x"'),
        ("<s> <a:p> < a:o > .", "<http://b.example/s> <a:p> <a:o>"),
    ],
)
def test_spellings(tmp_path, line, triple):
    assert read(tmp_path, "a.nt", line + "\n", base="http://b.example/") == {triple}


def test_a_stray_byte_in_utf8_is_repaired(tmp_path):
    staged = stage_content(tmp_path, "a.nt", '<a:s> <a:p> "Zoë Æ" .\n'.encode() + b'<a:s> <a:p> "N\xeemes" .\n')
    assert rows(staged) == {'<a:s> <a:p> "Zoë Æ"', '<a:s> <a:p> "Nîmes"'}
    assert staged.repairs == {"encoding": 1}


def test_turtle_strings_are_not_mended(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "BLOCK_BYTES", 5)
    turtle = "@prefix a: <a:> .\na:s a:p '''\n<x y> \"v\"@e_e\n''' ;\n a:q <a:x y> ."
    assert read(tmp_path, "a.ttl", turtle) == {'<a:s> <a:p> "\\n<x y> \\"v\\"@e_e\\n"', "<a:s> <a:q> <a:x%20y>"}
    assert "line 5\t" in (tmp_path / ".work/repairs.tsv").read_text()
    with pytest.raises(SourceError, match="line 2"):
        stage_content(tmp_path, "a.ttl", "@prefix a: <a:> .\na:s a:p <a:open .\na:s a:p <a:o> .")


@pytest.mark.parametrize("file", ["a.nt", "a.ttl"])
def test_hopeless_lines_are_set_aside_up_to_a_share(tmp_path, file):
    lines = ntriples(numbered(100)).splitlines()
    lines[40:40] = ['<a:s> <a:p> "open .', "<a:s> <a:p <a:o> .", "<http://a:port/> <a:p> <a:o> ."]
    content = "\n".join(lines)
    staged = stage_content(tmp_path, file, content)
    assert (rows(staged), staged.rejected) == (numbered(100), 3)
    assert "3 of 103 lines set aside" in staged.warnings[0]
    rejects = [row.split("\t") for row in (tmp_path / ".work/rejects.tsv").read_text().splitlines()]
    assert [(place[-7:], line) for place, _, line in rejects] == [(f"line {n + 1}", lines[n]) for n in (40, 41, 42)]
    with pytest.raises(SourceError, match="more than the 2% allowed"):
        stage_content(tmp_path, file, content, max_bad_share=0.02)
    with pytest.raises(SourceError, match="line 41"):
        stage_content(tmp_path, file, content, strict=True)
    stage_content(tmp_path, file, ntriples(numbered(3)))
    assert not (tmp_path / ".work/rejects.tsv").exists()


AWKWARD = st.text('ab/:#%?[]@ 1é.\\"<\x7f\ufffe', max_size=10)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(["http://", "http://h/", "a:", ""]), AWKWARD)
def test_what_passes_as_clean_is_valid_and_repairs_are_final(start, rest):
    for term in (f"<{start}{rest}>", f'"{rest}"', f'"v"@{rest}'):
        if pl.select(is_clean(pl.lit(term))).item():
            assert str(next(parse(f"<a:s> <a:p> {term} .", RdfFormat.N_TRIPLES)).object) == term
    if tag := repair_language(rest):
        assert repair_language(Literal("", language=tag).language) == tag
    try:
        repaired = repair_iri(start + rest, "http://b.example/")
    except ValueError:
        return
    assert repair_iri(NamedNode(repaired).value, "http://other.example/") == repaired
