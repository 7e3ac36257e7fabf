"""Tells one installed NELLIE from another, since results of other code must not be reused."""

import hashlib
from functools import cache
from pathlib import Path


def digest(*parts: object) -> str:
    """A short name for values whose repr says all about them, as computed by this code."""
    return hashlib.blake2b(repr((_code_stamp(), parts)).encode(), digest_size=12).hexdigest()


@cache
def _code_stamp() -> str:
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.blake2b(b"".join(file.read_bytes() for file in files)).hexdigest()
