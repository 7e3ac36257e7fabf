"""Turns a document in any encoding into UTF-8, in blocks of whole lines."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from nellie.errors import SourceError
from nellie.sources import limits
from nellie.sources.files.archives import Document
from nellie.sources.files.code_pages import guess_code_page
from nellie.sources.intake import Intake

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_UNDECODED = re.compile("[\udc80-\udcff]")


def head_text(document: Document, encoding: str | None) -> str:
    """The start of a document, decoded well enough to tell its format."""
    head = document.head()
    return head.decode(_evident_encoding(head) or encoding or "utf-8", "replace").lstrip("\ufeff")


def utf8_blocks(document: Document, intake: Intake) -> Iterator[bytes]:
    """A byte-order mark outranks the `encoding` setting, which outranks what the document or its server declares."""
    head = document.head()
    chosen = _evident_encoding(head) or intake.settings.encoding
    if chosen and chosen != "utf-8":
        blocks = _transcoded(document.blocks(), chosen, document.label)
    else:
        blocks = _detected(_whole_characters(document.blocks()), chosen, _declared(head, document), document, intake)
    first = next(blocks, b"")
    return chain([first.removeprefix(codecs.BOM_UTF8)], blocks)


def whole_lines(blocks: Iterable[bytes], label: str) -> Iterator[bytes]:
    """The same bytes, cut only after line ends."""
    rest = b""
    for block in blocks:
        end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
        if len(rest) + (max(block.find(b"\n"), 0) if end else len(block)) > limits.LINE_BYTES:
            raise too_long(label)
        if end:
            yield rest + block[:end]
            rest = b""
        rest += block[end:]
    if rest:
        yield rest


def too_long(label: str) -> SourceError:
    return SourceError(
        f"{label} has a line or value of more than {limits.LINE_BYTES // limits.MEGABYTE} MB, which is the limit. "
        "Check the file for an unclosed quote, or shorten the value."
    )


def _evident_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even, odd = head[:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 4 > even.count(0) * 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 4 > odd.count(0) * 4:
        return "utf-16-be"
    return None


def _declared(head: bytes, document: Document) -> str | None:
    in_xml = _XML_DECLARATION.match(head)
    by_server = re.search(r'(?i)charset="?([\w.-]+)', document.media_type)
    try:
        name = in_xml[1].decode() if in_xml else by_server[1] if by_server else "utf-8"
        "a".encode(name)
    except LookupError:
        return None
    name = codecs.lookup(name).name
    # What is called Latin-1 is in practice its Windows superset.
    return None if name.startswith(("utf", "ascii")) else "cp1252" if name == "iso8859-1" else name


def _whole_characters(blocks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        block = rest + block
        tail = re.search(rb"[\xc0-\xff][\x80-\xbf]{0,2}\Z", block[-3:])
        rest = tail[0] if tail else b""
        yield block[: len(block) - len(rest)]
    yield rest


def _detected(
    blocks: Iterator[bytes], chosen: str | None, declared: str | None, document: Document, intake: Intake
) -> Iterator[bytes]:
    """The first block that is not ASCII decides: text in a code page is next to never valid UTF-8 by chance."""
    line = 1
    for block in blocks:
        if _is_utf8(block):
            chosen = chosen or (None if block.isascii() else "utf-8")
        else:
            text = block.decode("utf-8", "surrogateescape")
            faults = len(_UNDECODED.findall(text))
            valid = len(text) - len(text.encode("ascii", "ignore")) - faults
            if not chosen and faults > valid:
                page = declared or _guess_page(block, document, intake)
                yield from _transcoded(chain([block], blocks), page, document.label, line)
                return
            chosen, block = "utf-8", _mended(text, line, document, intake)
        line += block.count(b"\n")
        yield block


def _is_utf8(block: bytes) -> bool:
    try:
        block.decode()
    except UnicodeDecodeError:
        return False
    return True


def _mended(text: str, first_line: int, document: Document, intake: Intake) -> bytes:
    lines = text.split("\n")
    for index, line in enumerate(lines):
        if _UNDECODED.search(line):
            lines[index] = _UNDECODED.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), line)
            before = line.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
            intake.repair(f"{document.label}, line {first_line + index}", "encoding", before, lines[index])
    return "\n".join(lines).encode()


def _guess_page(block: bytes, document: Document, intake: Intake) -> str:
    page, example = guess_code_page(block)
    if intake.settings.strict:
        raise SourceError(f'{document.label} is not UTF-8. If "{example}" is right, set encoding = "{page}".')
    intake.warn(f'{document.label} is not UTF-8 and was read as {page}. If "{example}" is wrong, set `encoding`.')
    return page


def _transcoded(blocks: Iterable[bytes], encoding: str, label: str, line: int = 1) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in blocks:
            text = decoder.decode(block)
            line += text.count("\n")
            yield text.encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
        raise SourceError(f"{label}, line {line} is not valid {encoding}. Set `encoding` to the right one.") from error
