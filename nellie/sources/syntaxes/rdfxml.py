"""Reads RDF/XML.

Oxigraph's parser takes a truncated file for a whole one, and knows only some of XML (entities, CDATA, line ends).
So Expat reads the file and hands Oxigraph plain XML.
"""

import re
from collections.abc import Iterable, Iterator
from xml.parsers import expat

from pyoxigraph import RdfFormat, parse

from nellie.errors import SourceError
from nellie.sources import limits
from nellie.sources.files.archives import BlockStream, Document
from nellie.sources.files.decoding import too_long, utf8_blocks
from nellie.sources.intake import Intake
from nellie.sources.syntaxes.quads import take_lenient

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"})
_SPECIAL = re.compile('[&<>"\r]')
_REFERENCE = re.compile(r"&([^&;\s]+);")


def read_rdfxml(document: Document, base: str, intake: Intake) -> None:
    with intake.document():
        plain = BlockStream(_PlainXml(document.label).blocks(utf8_blocks(document, intake)))
        quads = parse(plain, RdfFormat.RDF_XML, base_iri=base, lenient=not intake.settings.strict)
        take_lenient(quads, document.label, base, intake)


class _PlainXml:
    def __init__(self, label: str) -> None:
        self._label = label
        self._pieces: list[str] = []
        self._entities: dict[str, str] = {}
        self._sizes: dict[str, int] = {}
        self._depth = self._run = self._read = self._written = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._declare
        parser.EndDoctypeDeclHandler = self._measure_entities
        parser.ExternalEntityRefHandler = parser.SkippedEntityHandler = self._refuse_external

    def blocks(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        try:
            for block in blocks:
                if not self._read:
                    # Templates often leave blank lines before the XML declaration.
                    block = re.sub(rb"\A(\s+)(<\?xml[^>]*>)", rb"\2\1", block)
                self._read += len(block)
                self._parser.Parse(block)
                if self._read - self._parser.CurrentByteIndex > limits.LINE_BYTES:
                    raise too_long(self._label)
                yield self._flush()
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            fault = expat.ErrorString(error.code)
            if "amplification" in fault:
                raise self._expansion_error() from error
            if fault.startswith(("no element", "unclosed")):
                fault = "the file is truncated"
            raise SyntaxError(fault, (None, error.lineno, None, None)) from error
        yield self._flush()

    def _flush(self) -> bytes:
        text, self._pieces = "".join(self._pieces), []
        return text.encode()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise SourceError(f"{self._place()} nests elements more than {limits.NESTING} deep, which is the limit.")
        tag = f"<{name}"
        for key, value in attributes.items():
            tag += f' {key}="{self._escaped(value)}"'
        self._pieces.append(tag + ">")
        self._run = 0

    def _end(self, name: str) -> None:
        self._depth -= 1
        self._run = 0
        self._pieces.append(f"</{name}>")

    def _text(self, text: str) -> None:
        self._pieces.append(self._escaped(text))
        self._run += len(text)
        if self._run > limits.LINE_BYTES:
            raise too_long(self._label)

    def _escaped(self, text: str) -> str:
        self._written += len(text)
        if self._written > limits.ENTITY_GROWTH * self._read + limits.MEGABYTE:
            raise self._expansion_error()
        return text.translate(_ESCAPES) if _SPECIAL.search(text) else text

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is not None and not is_parameter:
            self._entities[name] = value

    def _measure_entities(self) -> None:
        for name in self._entities:
            self._size(name, 0)

    def _size(self, name: str, depth: int) -> int:
        if name not in self._sizes and depth <= limits.NESTING:
            value = self._entities.get(name, "")
            self._sizes[name] = len(value) + sum(self._size(inner, depth + 1) for inner in _REFERENCE.findall(value))
        if depth > limits.NESTING or self._sizes[name] > limits.ENTITY_CHARACTERS:
            raise self._expansion_error()
        return self._sizes[name]

    def _refuse_external(self, *_: object) -> int:
        raise SourceError(
            f"{self._place()} uses an XML entity that is defined in another file. NELLIE never opens what a data "
            "file points to: put the text in its place."
        )

    def _expansion_error(self) -> SourceError:
        return SourceError(
            f"{self._place()}: its XML entities expand beyond the limit ({limits.ENTITY_CHARACTERS:,} characters "
            f"each, {limits.ENTITY_GROWTH} times the file in all)."
        )

    def _place(self) -> str:
        return f"{self._label}, line {self._parser.CurrentLineNumber}"
