"""What became of asking the web for an IRI, in the classes of Wang's thesis, and the file that remembers it."""

import json
import re
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlsplit

from nellie.system.atomic_files import write_text

OK, NOT_FOUND, ERROR, TIMEOUT = "ok", "not found", "error", "timeout"
# The IRI's fate is unknown: its address was refused, robots.txt forbade it, or its host needs a rest.
REFUSED, DISALLOWED, POSTPONED = "refused", "disallowed", "postponed"

_DAY = 86_400
_REMEMBERED_SECONDS = {OK: 30 * _DAY, NOT_FOUND: 30 * _DAY, DISALLOWED: _DAY, ERROR: _DAY, TIMEOUT: _DAY}
_DOCUMENT_SUFFIX = re.compile(r"(/about)?\.(json|jsonld|rdf|ttl|nt|n3|xml|html?)$")


@dataclass(frozen=True)
class Lookup:
    """The outcome of dereferencing an IRI.

    `chain` is the IRI and each URL that it led to, `statuses` the redirects' codes, `end` the last answer.
    """

    chain: list[str]
    statuses: list[int]
    end: str
    time: float

    @property
    def outcome(self) -> str:
        """One of ok, not found, error and timeout, or "redirect until" found, not found, error or timeout."""
        return f"redirect until {'found' if self.end == OK else self.end}" if self.statuses else self.end

    @property
    def dead(self) -> bool:
        """A site that sends an IRI to its front page no longer knows it."""
        if self.end != OK:
            return self.end in (NOT_FOUND, ERROR, TIMEOUT)
        first, last = urlsplit(self.chain[0]), urlsplit(self.chain[-1])
        return bool(first.path.strip("/")) and not (last.path.strip("/") or last.query)

    @property
    def target(self) -> str | None:
        """Where the redirects end. Hash IRIs share a document, so the fragment still tells them apart."""
        if not self.statuses or self.dead or self.end != OK:
            return None
        fragment = urldefrag(self.chain[0]).fragment
        return self.chain[-1] + (f"#{fragment}" if fragment and "#" not in self.chain[-1] else "")

    @property
    def steps(self) -> list[str]:
        """The kind of each redirect."""
        return [_kind(*step, status) for step, status in zip(pairwise(self.chain), self.statuses, strict=True)]


def _kind(before: str, after: str, status: int) -> str:
    old, new = (urldefrag(url).url.partition("://")[2] for url in (before, after))
    if old == new:
        return "protocol"
    if unquote(old) == unquote(new):
        return "encoding"
    if unquote(old).lower() == unquote(new).lower():
        return "case"
    if status == 303 or _DOCUMENT_SUFFIX.sub("", new) == old.rstrip("/"):
        return "description"
    domains = {tuple((urlsplit(url).hostname or "").split(".")[-2:]) for url in (before, after)}
    return "same domain" if len(domains) == 1 else "other domain"


class LookupCache:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self.known = {fields["chain"][0]: Lookup(**fields) for fields in json.loads(path.read_bytes())}
        except (OSError, ValueError, TypeError, LookupError):
            self.known = {}

    def fresh(self, iri: str) -> Lookup | None:
        lookup = self.known.get(iri)
        return lookup if lookup and time.time() - lookup.time < _REMEMBERED_SECONDS.get(lookup.end, 0) else None

    def add(self, lookups: Iterable[Lookup]) -> None:
        self.known |= {lookup.chain[0]: lookup for lookup in lookups}
        write_text(self._path, json.dumps([asdict(lookup) for _, lookup in sorted(self.known.items())]))
