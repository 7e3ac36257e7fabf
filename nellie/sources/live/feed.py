"""Reads which entities a change feed names."""

import hashlib
import html
import re
from collections import Counter
from collections.abc import Callable, Collection

from nellie.sources.repairs import encode_iri, is_valid_iri

_ENTRY = re.compile(r"<(entry|item)[\s>].*?</\1>", re.DOTALL)
_IRI = re.compile(r"""(?:https?://|urn:)[^\s<>"]+""")


def feed_news(text: str, seen: Collection[str], is_own: Callable[[str], bool]) -> tuple[list[str], list[str]]:
    """The entities of the records that are not in `seen`, and what to pass as `seen` next time.

    A record is an Atom or RSS entry, or else a line. It names the first of its IRIs that belongs to the source.
    """
    records = [html.unescape(entry[0]) for entry in _ENTRY.finditer(text)] or text.splitlines()
    entities, marks, repeats = [], [], Counter[str]()
    for record in records:
        iris = (f"<{iri}>" for iri in map(encode_iri, _IRI.findall(record)) if is_valid_iri(iri))
        if entity := next(filter(is_own, iris), None):
            repeats[record] += 1
            marks.append(hashlib.blake2b(f"{repeats[record]} {record}".encode(), digest_size=8).hexdigest())
            if marks[-1] not in seen:
                entities.append(entity)
    return list(dict.fromkeys(entities)), marks
