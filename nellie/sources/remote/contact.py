"""The User-Agent of NELLIE's requests, with the address at which a publisher can reach their sender."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from urllib.parse import quote

from nellie.system.installation import VERSION

_contact: ContextVar[str | None] = ContextVar("contact", default=None)


@contextmanager
def naming_contact(contact: str | None) -> Iterator[None]:
    """Clients made meanwhile tell publishers whom to write to."""
    before = _contact.set(contact)
    try:
        yield
    finally:
        _contact.reset(before)


def user_agent() -> str:
    contact = _contact.get() or os.environ.get("NELLIE_CONTACT", "").strip()
    comment = "linked data harvester" + (f"; {quote(contact, safe=':/?#@!$&*+,;=%[] <>')}" if contact else "")
    return f"NELLIE/{VERSION} ({comment})"
