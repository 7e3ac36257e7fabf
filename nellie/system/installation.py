"""This installation of NELLIE: its version, the folders that it ships, and a stamp of its code."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.1.0"

# A wheel holds the shipped folders inside the package, and a checkout beside it.
_PACKAGE = Path(__file__).parent.parent
_INSTALLED = (_PACKAGE / "_queries").is_dir()

QUERIES = _PACKAGE / "_queries" if _INSTALLED else _PACKAGE.parent / "queries"
DEMO = _PACKAGE / "_demo" if _INSTALLED else _PACKAGE.parent / "examples" / "demo"


def digest(*parts: object) -> str:
    """A short name for values whose repr says all about them. It changes with the code, whose results it names."""
    return hashlib.blake2b(repr((_code_stamp(), parts)).encode(), digest_size=12).hexdigest()


@cache
def _code_stamp() -> str:
    files = sorted(_PACKAGE.rglob("*.py"))
    return hashlib.blake2b(b"".join(file.read_bytes() for file in files)).hexdigest()
