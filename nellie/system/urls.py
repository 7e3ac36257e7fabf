"""URLs as they may be stored and shown. Any part of a query may be a key, whatever its name."""

import re

_URL = re.compile(r"(?is)((?!file:)[a-z][a-z0-9+.-]+://)(?:[^/?#]*@)?([^?#]*).*")
_URL_IN_TEXT = re.compile(r"""(?i)https?://[^\s"'<>]+""")


def shown(location: str) -> str:
    """A URL without its credentials, query and fragment. A path stays as it is."""
    return url[1] + url[2] if (url := _URL.fullmatch(location)) else location


def without_queries(text: str) -> str:
    """A text whose URLs are all as `shown` gives them."""
    return _URL_IN_TEXT.sub(lambda url: shown(url[0]), text)
