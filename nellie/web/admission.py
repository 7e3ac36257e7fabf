"""Which sites' pages may read the server's answers, and by which names it may be reached.

A page can also point a name of its own at this machine, and is then of the same origin as the server. Only the Host
header shows that. An IP address cannot be pointed anywhere, so any is safe.
"""

import logging
import re
import socket
from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import urlsplit
from wsgiref.types import WSGIEnvironment

from nellie.config import Settings

_log = logging.getLogger("nellie.serve")


class Admission:
    """The origins and hosts of one server. `listening_on` is the name that it was started with, if any."""

    def __init__(self, settings: Settings, listening_on: str = "") -> None:
        serve, default = settings.serve, [] if settings.closed_server else ["*"]
        self._origins = default if serve.origins is None else serve.origins
        listed = default if serve.hosts is None else serve.hosts
        machine, public = socket.gethostname(), urlsplit(serve.public_url or "").netloc
        self._hosts = {_name(host) for host in (*listed, "localhost", machine, listening_on, public) if host}
        if settings.closed_server is None and ("*" in self._origins or "*" in listed):
            _log.warning(
                "Warning: a web page that you visit can read what this server gives without a token. Put "
                "`closed_server = true` at the top of nellie.toml to prevent that, or false to keep it so."
            )

    def host_refusal(self, environ: WSGIEnvironment) -> str | None:
        """Why the request's Host is not answered, if it is not."""
        name = _name(environ.get("HTTP_HOST", "localhost"))
        if "*" in self._hosts or name in self._hosts or name.endswith(".localhost") or _is_address(name):
            return None
        return _logged("host", name)

    def cross_origin_headers(self, environ: WSGIEnvironment) -> list[tuple[str, str]]:
        """Never with credentials: another site has to hold a token itself."""
        origin = "*" if "*" in self._origins else environ.get("HTTP_ORIGIN", "")
        headers = [] if origin == "*" else [("Vary", "Origin")]
        if origin in self._origins:
            headers += [("Access-Control-Allow-Origin", origin), ("Access-Control-Expose-Headers", "ETag")]
            if environ["REQUEST_METHOD"] == "OPTIONS":
                headers += [
                    ("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, DELETE"),
                    ("Access-Control-Allow-Headers", "Authorization, *"),
                    ("Access-Control-Max-Age", "86400"),
                ]
        elif origin and origin.partition("://")[2] != environ.get("HTTP_HOST"):
            _logged("origin", origin)
        return headers


@lru_cache(256)
def _name(host: str) -> str:
    return re.sub(r"\.?(:[0-9]*)?\Z", "", host.lower(), count=1)


@lru_cache(256)
def _is_address(name: str) -> bool:
    try:
        ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True


@lru_cache(256)
def _logged(kind: str, value: str) -> str:
    """The refusal with its remedy. Being cached, it is logged once and not for every request."""
    harmless = re.sub(r"[^\w.:/\[\]-]", "?", value[:200], flags=re.ASCII)
    message = (
        f'The {kind} {harmless} is refused. To admit it, add "{harmless}" to `{kind}s` under [serve] in nellie.toml, '
        "and restart the server."
    )
    _log.warning(message)
    return message
