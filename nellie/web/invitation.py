"""The one-time sign-in that `nellie serve` prints on loopback. It lets one browser decide on pairs, and no more."""

import hmac
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from flask import Request
from werkzeug.wrappers import Response

from nellie.workspace.paths import Workspace

_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


@dataclass(frozen=True)
class Invitation:
    """The `code` in the printed address, and the `proof` that a browser gets for it as its `cookie`.

    Both are only in memory, and so end with the server. The empty file `ticket` exists until the code is used: a
    restarted worker process would forget a flag.
    """

    cookie: str
    ticket: Path
    code: str = field(repr=False, default_factory=lambda: secrets.token_urlsafe(24))
    proof: str = field(repr=False, default_factory=lambda: secrets.token_urlsafe(24))

    def redeem(self, request: Request, response: Response, offered: str) -> bool:
        if not (_is_direct(request) and hmac.compare_digest(offered.encode(errors="replace"), self.code.encode())):
            return False
        try:
            self.ticket.unlink()
        except FileNotFoundError:
            return False
        response.set_cookie(self.cookie, self.proof, httponly=True, samesite="Lax")
        return True

    def admits(self, request: Request) -> bool:
        shown = request.cookies.get(self.cookie, "").encode(errors="replace")
        return _is_direct(request) and hmac.compare_digest(shown, self.proof.encode())


@contextmanager
def inviting(workspace: Workspace, port: int) -> Iterator[Invitation | None]:
    """None where the project is read-only, since no decision could be stored."""
    # A browser keeps cookies by host alone, so the port is in the name.
    invitation = Invitation(f"nellie-{port}", workspace.internal / f"sign-in-{port}")
    try:
        invitation.ticket.touch()
    except OSError:
        yield None
        return
    try:
        yield invitation
    finally:
        invitation.ticket.unlink(missing_ok=True)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_direct(request: Request) -> bool:
    """Whether the request is from this machine, and not passed on by a proxy here."""
    ends = request.remote_addr or "", urlsplit(request.host_url).hostname or ""
    return all(map(is_loopback, ends)) and not any(name in request.headers for name in _PROXY_HEADERS)
