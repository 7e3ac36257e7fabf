"""Reads JSON-LD. A context in another document is read only where the `contexts` setting says so."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby
from typing import Any
from urllib.parse import urljoin

from pyoxigraph import Quad, RdfFormat, parse

from nellie.errors import SourceError
from nellie.sources.files.archives import BlockStream, Document
from nellie.sources.files.decoding import utf8_blocks
from nellie.sources.files.json_values import json_values, within_nesting
from nellie.sources.intake import Intake, excerpt
from nellie.sources.syntaxes.quads import take_lenient

# Given a value of the `contexts` setting, returns the bytes of that file or URL.
ContextLoader = Callable[[str], bytes]

_CONTEXT_NESTING = 10
_SCHEMA_ORG, _SCHEMA_ORG_CONTEXT = "https://schema.org", "https://schema.org/docs/jsonldcontext.jsonld"


def read_jsonld(document: Document, base: str, intake: Intake, load: ContextLoader) -> None:
    """Read one JSON-LD document, or a file with one on each line."""
    try:
        whole = BlockStream(within_nesting(utf8_blocks(document, intake), document.label))
        _read([whole], document.label, base, intake)
    except SyntaxError as error:
        values = json_values(document, intake, exact=False)
        if len(values) < 2 and "LoadDocumentCallback" not in error.msg:
            raise
        inliner = _Inliner(document, intake.settings.contexts, load)
        _read((json.dumps(inliner.inlined(value, 0)) for value in _gathered(values)), document.label, base, intake)


def _gathered(documents: list[Any]) -> Iterator[Any]:
    """The documents, with neighbours that have one context as one, since a context can take long to process."""

    def shared_context(document: Any) -> Any:
        # Blank node labels are local to each document.
        return document.get("@context") if isinstance(document, dict) and '"_:' not in json.dumps(document) else None

    for context, group in groupby(documents, shared_context):
        if context is None or len(documents) == 1:
            yield from group
        else:
            nodes = [{key: value for key, value in node.items() if key != "@context"} for node in group]
            yield {"@context": context, "@graph": nodes}


def _read(documents: Iterable[str | BlockStream], label: str, base: str, intake: Intake) -> None:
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
        quads = chain.from_iterable(
            parse(text, RdfFormat.JSON_LD, base_iri=base, lenient=True, rename_blank_nodes=True) for text in documents
        )
        take_lenient(filter(is_mapped, quads), label, base, intake)
    if unmapped and intake.rows == rows:
        raise SourceError(f"{label} is JSON but not JSON-LD: no @context maps its keys to IRIs. Add one.")
    if unmapped:
        intake.warn(f"{label}: keys that no @context maps were left out: {excerpt(', '.join(sorted(unmapped)))}")


def _parsed(content: bytes, label: str) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise SourceError(f"{label} is not valid JSON: {error}.") from error


def _usual_spelling(address: str) -> str:
    """One spelling of a context's address, whatever its scheme and its last slash."""
    if re.fullmatch(r"(?i)\s*((https?:)?//)?(www\.)?schema\.org(/docs/jsonldcontext\.json(ld)?)?[/#\s]*", address):
        return _SCHEMA_ORG
    return re.sub("^http:", "https:", address).rstrip("/#")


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
            address = urljoin(self._document.url or "", reference)
            alike = (place for key, place in self._allowed.items() if _usual_spelling(key) == _usual_spelling(address))
            place = self._allowed.get(reference) or self._allowed.get(address) or next(alike, None)
            if place is None:
                quoted = excerpt(json.dumps(reference))
                setting = f'{quoted} = "FILE OR URL"'
                if _usual_spelling(address) == _SCHEMA_ORG:
                    setting = f'"{_SCHEMA_ORG}" = "{_SCHEMA_ORG_CONTEXT}"'
                raise SourceError(
                    f"{self._document.label} needs the JSON-LD context {quoted}, and NELLIE opens nothing that a data "
                    f"file points to. To allow it, give the source contexts = {{ {setting} }}."
                )
            if depth > _CONTEXT_NESTING:
                raise SourceError(f"The JSON-LD context {place} refers back to itself.")
            content = _parsed(self._load(place), place)
            if not isinstance(content, dict) or content.get("@context") is None:
                raise SourceError(f"{place} is not a JSON-LD context: it has no @context.")
            self._loaded[reference] = self._context(content["@context"], depth + 1)
        return self._loaded[reference]
