"""Keeps SERVICE and LOAD from making requests, which Oxigraph offers no way to switch off.

Its parser needs no space around a keyword and reads `<` by context, so no scanner can be trusted to agree with it.
The parser itself is asked instead: every occurrence of the word is misspelt, in the same way, and the text is tried on
an empty store. Strings, IRIs, names and comments survive that; a keyword does not.
"""

import re
from collections.abc import Callable, Collection
from itertools import product
from string import ascii_lowercase

from pyoxigraph import Store

from nellie.errors import QueryError
from nellie.store.sparql.scanner import Scanned, scan

_SERVICE = re.compile("service", re.IGNORECASE | re.ASCII)
_SERVICE_OR_LOAD = re.compile("service|load", re.IGNORECASE | re.ASCII)
# No user name, escape or backslash, on which two URL parsers could disagree.
_ADDRESS = re.compile(r"""https?://([A-Za-z0-9.-]+|\[[0-9A-Fa-f:]+\])(:[0-9]+)?(?:[/?][^<>"{}|^`\\\x00-\x20]*)?""")


class RefusedError(QueryError):
    """The request is well formed, but not allowed."""


def vetted_query(text: str, base: str | None, hosts: Collection[str]) -> str:
    """The query to run, which calls no host but these. Raises SyntaxError."""
    if not _SERVICE.search(text):
        return text
    scanned = scan(text, base)
    calls = _allowed_calls(scanned, hosts)
    # Spelled in full, an address cannot mean one thing to us and another to Oxigraph.
    addresses = {last: f"<{scanned.iri(last)}>" for last in calls.values()}
    local = {position: " " for first, last in calls.items() for position in range(first, last)}
    probe = scanned.replaced(local | {last: f"GRAPH {address}" for last, address in addresses.items()})
    remedy = f"It may only name, by IRI, an endpoint on {', '.join(hosts)}" if hosts else "No other host may be called"
    refusal = f"SERVICE is refused. {remedy}; `service_hosts` under [serve] in nellie.toml lists the allowed ones."
    _try_misspelt(probe, _SERVICE, lambda misspelt: Store().query(misspelt, base_iri=base), refusal)
    return scanned.replaced(addresses)


def vet_update(text: str, base: str | None) -> None:
    if _SERVICE_OR_LOAD.search(text):
        refusal = "LOAD and SERVICE are refused in an update. Send the data itself, with INSERT DATA or to /store."
        _try_misspelt(text, _SERVICE_OR_LOAD, lambda misspelt: Store().update(misspelt, base_iri=base), refusal)


def _allowed_calls(scanned: Scanned, hosts: Collection[str]) -> dict[int, int]:
    """The positions of each keyword whose address is allowed, and of that address."""
    calls = {}
    for position, word in enumerate(scanned.words):
        if word == "SERVICE":
            last = position + (2 if scanned.word(position + 1) == "SILENT" else 1)
            address = _ADDRESS.fullmatch(scanned.iri(last) or "")
            if address and (address[1].lower() in hosts or f"{address[1].lower()}{address[2] or ''}" in hosts):
                calls[position] = last
    return calls


def _try_misspelt(text: str, keywords: re.Pattern[str], attempt: Callable[[str], object], refusal: str) -> None:
    misspelt = _misspell(text, keywords)
    try:
        attempt(misspelt)
    except SyntaxError as error:
        scanned = scan(text)
        if any(_may_be_keyword(scanned, position, keywords) for position in range(len(scanned.words))):
            raise RefusedError(refusal) from None
        raise SyntaxError(error.msg) from None
    except (OSError, RuntimeError):
        pass  # It parsed, and only missed its data.


def _misspell(text: str, keywords: re.Pattern[str]) -> str:
    """Two letters inside each word change, to a pair that keeps distinct names distinct."""
    lower = text.lower()
    pairs = ("".join(letters) for letters in product("zqxj", ascii_lowercase))
    pair = next((pair for pair in pairs if f"s{pair}vice" not in lower and f"l{pair}d" not in lower), None)
    # Two names made one could hide a keyword behind a prefix that was declared only under the other name.
    if pair is None:
        raise RefusedError("The text has too many near spellings of SERVICE or LOAD to be checked. Rename some.")

    def respell(found: re.Match[str]) -> str:
        word = found[0]
        inner = (new.upper() if old.isupper() else new for old, new in zip(word[1:3], pair, strict=True))
        return word[0] + "".join(inner) + word[3:]

    return keywords.sub(respell, text)


def _may_be_keyword(scanned: Scanned, position: int, keywords: re.Pattern[str]) -> bool:
    """Only chooses the message: the text is turned down either way."""
    token = scanned.tokens[position]
    bare = token.lastgroup == "word" or (token.lastgroup == "name" and scanned.iri(position) is None)
    return bare and keywords.search(token[0]) is not None
