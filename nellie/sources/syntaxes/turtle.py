"""Reads Turtle and TriG: as they are if they are valid, and otherwise with their IRIs and language tags mended."""

import re
from collections.abc import Iterable, Iterator

from pyoxigraph import RdfFormat, parse

from nellie.sources import limits
from nellie.sources.files.archives import BlockStream, Document
from nellie.sources.files.decoding import too_long, utf8_blocks, whole_lines
from nellie.sources.intake import Intake
from nellie.sources.repairs import encode_iri, repair_language, unescape_iri
from nellie.sources.syntaxes.ntriples import check_nesting
from nellie.sources.syntaxes.quads import take_lenient, take_valid

_STRING = "|".join(
    rf"{mark * 3}(?:[^{mark}\\]|\\.|{mark}(?!{mark * 2}))*+{mark * 3}|(?!{mark * 3}){mark}(?:[^{mark}\\\n]|\\.)*+{mark}"
    for mark in "\"'"
)
# Dashes, quotation marks and signs, which an IRI may hold and a prefixed name may not.
_SIGN = "\xa1-\xb6\xb8-\xbf\xd7\xf7\u2010-\u2027\u2030-\u203e\u2041-\u205e\u2190-\u2bff"
_LOCAL = rf"(?:-|(?:[\w.:%-]|\\.)*?[{_SIGN}])(?:\.*(?:[\w:%{_SIGN}-]|\\.))*"
_TOKEN = re.compile(
    rf"(?P<string>{_STRING})(?:@(?P<tag>[\w-]*))?|(?P<open>(?:\"\"\"|''').*)|\\.|#[^\r\n]*|<<"
    r"|\b(?i:prefix)\s+(?P<declared>[^\s:<]*):\s*(?=<(?P<namespace>[^<>\r\n]*)>)"
    rf"|(?<![\w:.-])(?P<prefix>[\w.-]*+):(?P<local>{_LOCAL})"
    r"|<(?P<iri>[^<>\r\n]*)>|(?P<unclosed><)",
    re.DOTALL,
)


def read_turtle(document: Document, syntax: RdfFormat, base: str, intake: Intake) -> None:
    """Read a Turtle or TriG document. Raises SyntaxError, having taken in nothing."""
    try:
        with intake.document():
            take_valid(parse(BlockStream(_blocks(document, intake)), syntax, base_iri=base), document.label, intake)
    except SyntaxError:
        if intake.settings.strict:
            raise
        with intake.document():
            mended = _Mender(document.label, intake).blocks(_blocks(document, intake))
            take_lenient(parse(BlockStream(mended), syntax, base_iri=base, lenient=True), document.label, base, intake)


def _blocks(document: Document, intake: Intake) -> Iterator[bytes]:
    for block in utf8_blocks(document, intake):
        check_nesting(block, document.label)
        yield block


class _Mender:
    """Rewrites IRIs, prefixed names and language tags outside strings and comments. Every line keeps its number."""

    def __init__(self, label: str, intake: Intake) -> None:
        self._label, self._intake = label, intake
        self._line, self._counted = 1, 0
        self._open_string = ""
        self._namespaces: dict[str, str] = {}

    def blocks(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        for block in whole_lines(blocks, self._label):
            text, self._open_string, self._counted = self._open_string + block.decode(), "", 0
            yield _TOKEN.sub(self._mended, text).encode()
            self._line += text.count("\n", self._counted, len(text) - len(self._open_string))
            if len(self._open_string) > limits.LINE_BYTES:
                raise too_long(self._label)
        yield self._open_string.encode()

    def _mended(self, token: re.Match[str]) -> str:
        if token["open"]:
            self._open_string = token[0]
            return ""
        if token["unclosed"]:
            # A lenient parser would read on to the next ">", and swallow the statements in between.
            return "!"
        if token["declared"] is not None:
            self._namespaces[token["declared"]] = token["namespace"]
        if token["local"] and token["prefix"] in self._namespaces:
            local = re.sub(r"\\(.)", r"\1", token["local"])
            return self._repaired(token, "prefixed name", f"<{encode_iri(self._namespaces[token['prefix']] + local)}>")
        if token["tag"] is not None and ((tag := repair_language(token["tag"])) != token["tag"].lower() or not tag):
            return self._repaired(token, "language tag", f"{token['string']}@{tag}".removesuffix("@"))
        if token["iri"]:
            try:
                iri = encode_iri(unescaped := unescape_iri(token["iri"]))
            except ValueError:
                return token[0]
            if iri != unescaped or "\\'" in token[0]:
                return self._repaired(token, "IRI", f"<{iri}>")
        return token[0]

    def _repaired(self, token: re.Match[str], kind: str, after: str) -> str:
        self._line += token.string.count("\n", self._counted, token.start())
        self._counted = token.start()
        self._intake.repair(f"{self._label}, line {self._line}", kind, token[0], after)
        return after
