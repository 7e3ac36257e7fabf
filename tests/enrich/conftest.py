import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support import PREFIXES


class Web:
    """Linked data on loopback: /id/NAME redirects to /doc/NAME, which has `documents[NAME]`, Turtle or a status."""

    def __init__(self):
        self.documents, self.asked = {}, []
        web = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                folder, _, name = self.path[1:].partition("/")
                web.asked += [name] * (folder == "id")
                answer = 303 if folder == "id" else web.documents.get(name, 404)
                self.send_response(answer if isinstance(answer, int) else 200)
                self.send_header("Location", f"/doc/{name}")
                self.send_header("Content-Type", "text/turtle")
                self.end_headers()
                if isinstance(answer, str):
                    self.wfile.write((PREFIXES + web.prefix + answer).encode())

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.base = f"http://127.0.0.1:{self.server.server_port}/id/"
        self.prefix = f"@prefix w: <{self.base}> ."


@pytest.fixture
def web(monkeypatch):
    served = Web()
    monkeypatch.setattr("nellie.sources.remote.polite.time.sleep", lambda _: None)
    threading.Thread(target=served.server.serve_forever, args=(0.01,), daemon=True).start()
    yield served
    served.server.shutdown()
    served.server.server_close()
