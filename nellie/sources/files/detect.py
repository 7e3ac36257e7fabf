"""Tells a document's format from its content. Its name and media type settle only what the content leaves open."""

import re

from nellie.errors import SourceError
from nellie.sources.files.archives import Document
from nellie.sources.files.decoding import head_text
from nellie.sources.settings import Format

_SUFFIXES: dict[Format, str] = {
    "ntriples": ".nt .ntriples",
    "nquads": ".nq .nquads",
    "turtle": ".ttl .turtle .n3",
    "trig": ".trig",
    "rdfxml": ".rdf .owl .rdfs .rdfxml",
    "jsonld": ".jsonld",
    "csv": ".csv .tsv .tab",
    "xlsx": ".xlsx .xlsm",
}
_MEDIA_TYPES: dict[str, Format] = {
    "application/n-triples": "ntriples",
    "application/n-quads": "nquads",
    "text/turtle": "turtle",
    "application/trig": "trig",
    "application/rdf+xml": "rdfxml",
    "application/ld+json": "jsonld",
    "text/csv": "csv",
    "text/tab-separated-values": "csv",
}
_COMMENTS = re.compile(r"(?:\s+|#[^\r\n]*)*+")
_XML_ROOT = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+<([\w.:-]+)([^>]*)", re.DOTALL)
_STATEMENT = re.compile(r"(<[^<>\r\n]*>|_:\S+)[ \t]*<[^<>\r\n]*>[ \t]*[<\"_][^\r\n]*\.[ \t]*(#.*)?(\r|$)", re.MULTILINE)
_DIRECTIVE = re.compile(r"@(prefix|base|version)\b|(?i:prefix\s+\S*:\s*<|base\s*<|graph\s*<)")
_JSON = re.compile(r'\{\s*["}]|\[\s*(\{|\]\s*$)')
_HTML = re.compile(r"(?i)(?:\s+|<\?xml[^>]*>|<!--(?s:.*?)-->)*+<(!doctype\s+html|(html|head|body|h1|title)[\s>])")
_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    b"%PDF-": "a PDF file, not RDF or a table",
    b"$HDT": "an HDT file. Convert it to N-Triples",
    b"PAR1": "a Parquet file. Convert it to CSV",
    b"7z\xbc\xaf": "a 7z archive. Unpack it",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
}


def named_format(document: Document) -> Format | None:
    by_suffix = next((name for name, suffixes in _SUFFIXES.items() if document.suffix in suffixes.split()), None)
    return _MEDIA_TYPES.get(document.media_type.split(";")[0].strip().lower(), by_suffix)


def evident_format(document: Document, encoding: str | None) -> Format | None:
    """The format that the content leaves no doubt of. "nquads" covers N-Triples, and "trig" Turtle."""
    if document.head().startswith(b"PK\x03\x04"):
        return "xlsx" if document.suffix not in (".docx", ".pptx") else None
    text = head_text(document, encoding)
    start = text[_COMMENTS.match(text).end() :]  # type: ignore[union-attr]
    if _DIRECTIVE.match(start):
        return "trig"
    if _STATEMENT.match(start):
        return "nquads"
    if _JSON.match(start):
        return "jsonld" if re.search(r'"@(context|id|graph)"', text) else None
    root = _XML_ROOT.match(text)
    if root and root[1] == "mediawiki":
        return "mediawiki"
    return "rdfxml" if root and "rdf-syntax-ns#" in text and _is_xml(text) else None


def detect_format(document: Document, encoding: str | None) -> Format:
    named, text = named_format(document), head_text(document, encoding)
    if evident := evident_format(document, encoding):
        return evident
    refuse_other_content(document, text)
    if _JSON.match(text.lstrip()):
        return "jsonld"
    if _is_xml(text):
        root = _XML_ROOT.match(text)
        if root and not re.search(r"(?i)rdf", root[0]):
            raise SourceError(f"{document.label} is XML, but not RDF/XML. Convert it to RDF or CSV.")
        return "rdfxml"
    start = text[_COMMENTS.match(text).end() :]  # type: ignore[union-attr]
    if named == "csv":
        return "csv"
    if named in ("ntriples", "nquads") or not start:
        return "nquads"
    if named in ("turtle", "trig") or re.match(r"(<[^<>]*>|_:\S+) +[<a{]|[\[{]\s*[<\]a]|<<", start):
        return "trig"
    if named in (None, "xlsx") and re.search("[,;\t|]", start):
        return "csv"
    raise SourceError(
        f"{document.label} is neither RDF nor a table, as far as NELLIE can tell. If it is, set `format`."
    )


def refuse_other_content(document: Document, text: str) -> None:
    if _HTML.match(text):
        raise SourceError(
            f"{document.label} is an HTML page, not RDF or a table. It may be an error or login page: check where "
            "it came from."
        )
    head = document.head()
    if other := next((what for magic, what in _OTHERS.items() if head.startswith(magic)), None):
        raise SourceError(f"{document.label} is {other}.")
    if text.count("\0") > 8 and text.count("\ufffd") > 8:
        raise SourceError(f"{document.label} is a binary file, not RDF or a table.")


def _is_xml(text: str) -> bool:
    return not _HTML.match(text) and bool(re.match(r"\s*<(\?xml|!DOCTYPE|!--|[\w.:-]+\s[^<>]*xmlns)", text))
