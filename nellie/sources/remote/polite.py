"""Requests to hosts that nobody configured: guarded, spaced out, and within what robots.txt allows."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import urljoin, urlsplit
from urllib.robotparser import RobotFileParser

import requests
import urllib3

from nellie.errors import SourceError
from nellie.sources.remote.addresses import GuardedAdapter, RefusedAddressError
from nellie.sources.remote.contact import user_agent

_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE = 10
_REQUESTS_PER_HOST = 500
_TIMEOUTS_PER_HOST = 3
_ROBOTS_BYTES = 2**19
_ROBOTS_REDIRECTS = 5
_SLOW_DOWN = (429, 503)


class DisallowedError(SourceError):
    """The host's robots.txt forbids the request."""


class PostponedError(SourceError):
    """The host has had its share of requests, or asked for a rest."""


@dataclass
class _Host:
    pause: float
    turn: threading.Lock = field(default_factory=threading.Lock)
    next_request: float = 0
    requests_left: int = _REQUESTS_PER_HOST
    timeouts: int = 0
    robots: dict[str, RobotFileParser] = field(default_factory=dict)


class PoliteClient:
    """A context manager that threads can share. It sends no credentials or cookies, and follows no redirect."""

    def __init__(self, allowed_networks: Sequence[str], timeout: tuple[float, float] = (5, 25)) -> None:
        self._adapter = GuardedAdapter(allowed_networks)
        self._timeout, self._agent = timeout, user_agent()
        self._hosts: dict[str, _Host] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._adapter.close()

    @contextmanager
    def get(self, url: str, accept: str) -> Iterator[requests.Response]:
        """The answer, with its body unread. Also raises RefusedAddressError and the errors of requests."""
        parts = urlsplit(url)
        host = self._hosts.setdefault(parts.hostname or "", _Host(pause=_PAUSE_SECONDS))
        with host.turn:
            if (origin := f"{parts.scheme}://{parts.netloc}") not in host.robots:
                host.robots[origin] = self._robots(host, f"{origin}/robots.txt")
            if not host.robots[origin].can_fetch(self._agent, url):
                raise DisallowedError(f"{origin}/robots.txt does not allow {url}.")
            with self._send(host, url, accept) as response:
                yield response

    def _send(self, host: _Host, url: str, accept: str) -> requests.Response:
        if host.requests_left <= 0 or host.timeouts >= _TIMEOUTS_PER_HOST:
            raise PostponedError(f"{url} has to wait for a later run.")
        request = requests.Request("GET", url, {"Accept": accept, "User-Agent": self._agent}).prepare()
        options = requests.Session().merge_environment_settings(url, {}, True, None, None)
        time.sleep(max(0, host.next_request - time.monotonic()))
        try:
            response = self._adapter.send(request, timeout=self._timeout, **options)
        except requests.Timeout:
            host.timeouts += 1
            raise
        host.next_request = time.monotonic() + host.pause
        host.requests_left -= 1
        if response.status_code in _SLOW_DOWN:
            response.close()
            host.requests_left = 0
            raise PostponedError(f"{url} answers {response.status_code}.")
        return response

    def _robots(self, host: _Host, url: str) -> RobotFileParser:
        text = b""
        # If the host cannot be reached, the request that follows will say why.
        with suppress(requests.RequestException, urllib3.exceptions.HTTPError, RefusedAddressError, ValueError):
            for _ in range(_ROBOTS_REDIRECTS):
                with self._send(host, url, "text/plain") as response:
                    if not response.is_redirect:
                        text = response.raw.read(_ROBOTS_BYTES, decode_content=True) if response.ok else b""
                        break
                    url = urljoin(url, response.headers["Location"])
        robots = RobotFileParser()
        with suppress(ValueError):
            robots.parse(text.decode(errors="replace").splitlines())
        host.pause = max(host.pause, float(robots.crawl_delay(self._agent) or 0))
        if host.pause > _LONGEST_PAUSE:
            host.requests_left, host.next_request = min(host.requests_left, 1), 0
        return robots
