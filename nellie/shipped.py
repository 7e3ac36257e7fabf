"""Folders that a wheel holds inside the package, and a checkout beside it."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_INSTALLED = (_PACKAGE / "_queries").is_dir()

QUERIES = _PACKAGE / "_queries" if _INSTALLED else _PACKAGE.parent / "queries"
DEMO = _PACKAGE / "_demo" if _INSTALLED else _PACKAGE.parent / "examples" / "demo"
