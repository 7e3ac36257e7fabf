"""The WSGI layer around Flask's dispatch: the proxy's address, CORS, the log, and a short way for plain queries."""

import time
from collections.abc import Iterable
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask

from nellie.web.routes.endpoint import answer_plain_query
from nellie.web.routes.monitoring import Monitor
from nellie.web.site import Site

ROUTE = "nellie.route"

_FOR_OTHER_ORIGINS = ("/sparql", "/store", "/reconcile", "/.well-known/", "/entity")
_STATUS_LINES = {status.value: f"{status.value} {status.phrase}" for status in HTTPStatus}
_Headers = list[tuple[str, str]]


class Gateway:
    def __init__(self, app: Flask, site: Site, monitor: Monitor) -> None:
        self._app, self._dispatch, self._site, self._monitor = app, app.wsgi_app, site, monitor

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        began = time.perf_counter()
        if self._site.settings.public_url:
            _as_seen_from_outside(environ, self._site.settings.public_url)

        def start(status: str, headers: _Headers, *failure: Any) -> Any:
            headers.append(("X-Content-Type-Options", "nosniff"))
            if environ.get("PATH_INFO", "").startswith(_FOR_OTHER_ORIGINS):
                headers += _cross_origin_headers(environ, self._site.settings.origins)
            self._monitor.record(environ, environ.get(ROUTE, "other"), status[:3], time.perf_counter() - began)
            return start_response(status, headers, *failure)

        if environ.get("PATH_INFO") == "/sparql":
            environ[ROUTE] = "/sparql"
            # Flask's request and response objects would take longer than a point look-up itself.
            try:
                reply = answer_plain_query(self._site, environ)
            except Exception as error:
                return self._explain(error, environ, start)
            if reply is not None:
                start(_STATUS_LINES[reply.status], reply.headers)
                return reply.body
        return self._dispatch(environ, start)

    def _explain(self, error: Exception, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        with self._app.request_context(environ):
            return self._app.make_response(self._app.handle_user_exception(error))(environ, start)


def _as_seen_from_outside(environ: WSGIEnvironment, public_url: str) -> None:
    """A proxy may pass the path prefix on or take it off."""
    public = urlsplit(public_url)
    path = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "")
    if f"{path}/".startswith(f"{public.path}/"):
        path = path.removeprefix(public.path)
    environ.update(SCRIPT_NAME=public.path, PATH_INFO=path or "/", HTTP_HOST=public.netloc)
    environ["wsgi.url_scheme"] = public.scheme
    if forwarded := environ.get("HTTP_X_FORWARDED_FOR"):
        environ["REMOTE_ADDR"] = forwarded.rpartition(",")[2].strip()


def _cross_origin_headers(environ: WSGIEnvironment, origins: list[str]) -> _Headers:
    """Never with credentials: another site has to hold a token itself."""
    origin = "*" if "*" in origins else environ.get("HTTP_ORIGIN", "")
    headers = [] if origin == "*" else [("Vary", "Origin")]
    if origin in origins:
        headers += [("Access-Control-Allow-Origin", origin), ("Access-Control-Expose-Headers", "ETag")]
        if environ["REQUEST_METHOD"] == "OPTIONS":
            headers += [
                ("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, DELETE"),
                ("Access-Control-Allow-Headers", "Authorization, *"),
                ("Access-Control-Max-Age", "86400"),
            ]
    return headers
