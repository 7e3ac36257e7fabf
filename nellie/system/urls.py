"""URLs as they may be stored and shown. Any part of a query may be a key, whatever its name."""

import re

_URL = re.compile(r"(?is)(https?://)(?:[^/?#]*@)?([^?#]*).*")


def shown(location: str) -> str:
    """A URL without its credentials, query and fragment. A path stays as it is."""
    return url[1] + url[2] if (url := _URL.fullmatch(location)) else location
