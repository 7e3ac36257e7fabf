"""Reads JSON-LD. A context in another document is read only where the `contexts` setting says so."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from urllib.parse import urljoin

import numpy as np
from pyoxigraph import Quad, RdfFormat, parse

from nellie.errors import SourceError
from nellie.sources import limits
from nellie.sources.files.archives import BlockStream, Document
from nellie.sources.files.decoding import utf8_blocks
from nellie.sources.intake import Intake, excerpt
from nellie.sources.syntaxes.quads import take_lenient

# Given a value of the `contexts` setting, returns the bytes of that file or URL.
ContextLoader = Callable[[str], bytes]

_CONTEXT_NESTING = 10


def read_jsonld(document: Document, base: str, intake: Intake, load: ContextLoader) -> None:
    def blocks() -> Iterator[bytes]:
        return _within_nesting(utf8_blocks(document, intake), document.label)

    try:
        _read(blocks(), document.label, base, intake)
    except SyntaxError as error:
        if "LoadDocumentCallback" not in error.msg:
            raise
        inliner = _Inliner(document, intake.settings.contexts, load)
        whole = inliner.inlined(_parsed(b"".join(blocks()), document.label), 0)
        _read([json.dumps(whole).encode()], document.label, base, intake)


def _read(blocks: Iterable[bytes], label: str, base: str, intake: Intake) -> None:
    unmapped: set[str] = set()

    def is_mapped(quad: Quad) -> bool:
        key = quad.predicate.value
        if ":" in key and not key.startswith("_:"):
            return True
        unmapped.add(key)
        return False

    with intake.document():
        rows = intake.rows
        # Without `lenient`, the parser drops a triple with a faulty IRI and says nothing.
        quads = parse(BlockStream(blocks), RdfFormat.JSON_LD, base_iri=base, lenient=True)
        take_lenient(filter(is_mapped, quads), label, base, intake)
    if unmapped and intake.rows == rows:
        raise SourceError(f"{label} is JSON but not JSON-LD: no @context maps its keys to IRIs. Add one.")
    if unmapped:
        intake.warn(f"{label}: keys that no @context maps were left out: {excerpt(', '.join(sorted(unmapped)))}")


def _within_nesting(blocks: Iterable[bytes], label: str) -> Iterator[bytes]:
    depth, in_string, escape = 0, 0, b""
    for block in blocks:
        plain = (escape + block).replace(b"\\\\", b"").replace(b'\\"', b"")
        escape = b"\\" if plain.endswith(b"\\") else b""
        codes = np.frombuffer(plain.translate(None, bytes(set(range(256)) - set(b'"[]{}'))), np.uint8)
        if len(codes):
            quoted = (np.cumsum(codes == ord('"')) + in_string) % 2
            steps = np.isin(codes, list(b"[{")).astype(int) - np.isin(codes, list(b"]}"))
            depths = np.cumsum(steps * (1 - quoted)) + depth
            if depths.max() > limits.NESTING:
                raise SourceError(f"{label} nests JSON more than {limits.NESTING} deep, which is the limit.")
            depth, in_string = depths[-1], quoted[-1]
        yield block


def _parsed(content: bytes, label: str) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise SourceError(f"{label} is not valid JSON: {error}.") from error


class _Inliner:
    """Replaces each reference to a context by that context."""

    def __init__(self, document: Document, allowed: dict[str, str], load: ContextLoader) -> None:
        self._document, self._allowed, self._load = document, allowed, load
        self._loaded: dict[str, Any] = {}

    def inlined(self, value: Any, depth: int) -> Any:
        if isinstance(value, list):
            return [self.inlined(item, depth) for item in value]
        if not isinstance(value, dict) or "@value" in value:
            return value
        return {key: (self._context if key == "@context" else self.inlined)(item, depth) for key, item in value.items()}

    def _context(self, context: Any, depth: int) -> Any:
        if isinstance(context, str):
            return self._referenced(context, depth)
        if isinstance(context, list):
            parts = [self._context(part, depth) for part in context]
            return [inner for part in parts for inner in (part if isinstance(part, list) else [part])]
        context = self.inlined(context, depth)
        if isinstance(context, dict) and isinstance(context.get("@import"), str):
            imported = self._referenced(context.pop("@import"), depth)
            return imported | context if isinstance(imported, dict) else [*imported, context]
        return context

    def _referenced(self, reference: str, depth: int) -> Any:
        if reference not in self._loaded:
            place = self._allowed.get(reference) or self._allowed.get(urljoin(self._document.url or "", reference))
            if place is None:
                quoted = excerpt(json.dumps(reference))
                raise SourceError(
                    f"{self._document.label} needs the JSON-LD context {quoted}, and NELLIE opens nothing that a data "
                    f'file points to. To allow it, give the source contexts = {{ {quoted} = "FILE OR URL" }}.'
                )
            if depth > _CONTEXT_NESTING:
                raise SourceError(f"The JSON-LD context {place} refers back to itself.")
            content = _parsed(self._load(place), place)
            if not isinstance(content, dict) or content.get("@context") is None:
                raise SourceError(f"{place} is not a JSON-LD context: it has no @context.")
            self._loaded[reference] = self._context(content["@context"], depth + 1)
        return self._loaded[reference]
