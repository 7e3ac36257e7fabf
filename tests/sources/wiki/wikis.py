"""Small wikis for tests: as an export, and behind a mock of MediaWiki's API on loopback."""

import json
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

import polars as pl

from nellie.rdf.vocabulary import XSD
from nellie.sources.settings import SourceSettings
from nellie.sources.stage import stage_source

WIKI = "https://wiki.example/wiki/"


def export(pages, language="en", category="Category"):
    """`pages` are texts by title."""
    listed = "".join(
        f"<page><title>{escape(title)}</title><ns>{14 * title.startswith(f'{category}:')}</ns>"
        f"{'<redirect/>' * text.startswith('#')}"
        f"<revision><timestamp>2020-01-01T00:00:00Z</timestamp><text>{escape(text)}</text></revision></page>\n"
        for title, text in pages.items()
    )
    return (
        f'<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/" xml:lang="{language}">\n'
        f"<siteinfo><base>{WIKI}Main_Page</base><case>first-letter</case><namespaces>"
        f'<namespace key="0"/><namespace key="14">{category}</namespace></namespaces></siteinfo>\n{listed}</mediawiki>'
    )


def stage(folder, location, validator=None, **settings):
    (folder / "work").mkdir(exist_ok=True)
    return stage_source("w", SourceSettings(location=str(location), **settings), folder, folder / "work", validator)


def triples(staged):
    return set(pl.read_parquet(staged.path).rows())


def read(folder, text, **settings):
    (folder / "wiki.xml").write_text(text, encoding="utf-8")
    return triples(stage(folder, "wiki.xml", **settings))


def about(found, title, prefix=WIKI):
    """A page's values by the local name of their property, with short names for pages and datatypes."""
    values = {}
    for subject, predicate, value in found:
        if subject == f"<{prefix}{title}>":
            short = value.replace("https://nellie.invalid/w/", "").replace(WIKI, "").replace(XSD, "")
            values.setdefault(predicate[:-1].rpartition("/")[2].rpartition("#")[2], set()).add(short)
    return values


class MockWiki:
    """Lists three pages at a time and sends the texts of two, so that clients must follow both continuations."""

    def __init__(self, pages):
        self.pages, self.changes, self.requests, self.errors = dict(pages), [], [], []
        self.clock = datetime(2024, 1, 1, tzinfo=UTC)
        self.texts_sent = 0
        wiki = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                wiki.requests.append(dict(parse_qsl(body or urlsplit(self.path).query, keep_blank_values=True)))
                error = wiki.errors.pop(0) if wiki.errors else None
                self.send_response(200)
                if error == "maxlag":
                    self.send_header("Retry-After", "7")
                self.end_headers()
                answer = {"error": {"code": error, "info": "Not now"}} if error else wiki.answer(wiki.requests[-1])
                self.wfile.write(b"<html>" if error == "html" else json.dumps(answer).encode())

            def do_POST(self):
                self.do_GET()

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}/w/api.php"
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()

    def now(self):
        return self.clock.strftime("%Y-%m-%dT%H:%M:%SZ")

    def wait(self, **time):
        self.clock += timedelta(**time)

    def edit(self, title, text):
        self.pages[title] = text
        self._note("edit", title)

    def delete(self, title):
        del self.pages[title]
        self._note("log", title, logtype="delete", logparams={})

    def move(self, title, target):
        self.pages[target] = self.pages.pop(title)
        self._note("log", title, logtype="move", logparams={"target_ns": 0, "target_title": target})

    def answer(self, ask):
        if ask.get("meta") == "siteinfo":
            general = {"lang": "en", "base": f"{WIKI}Main_Page", "case": "first-letter"}
            namespaces = {str(n): {"id": n, "name": name} for n, name in ((0, ""), (14, "Category"), (118, "Draft"))}
            return {"curtimestamp": self.now(), "query": {"general": general, "namespaces": namespaces}}
        return self._changes(ask) if ask.get("list") == "recentchanges" else self._pages(ask)

    def _note(self, kind, title, **details):
        self.changes.append({"type": kind, "ns": _namespace(title), "title": title, "timestamp": self.now(), **details})

    def _changes(self, ask):
        listed = [
            change
            for change in self.changes
            if change["timestamp"] >= ask.get("rcstart", "")
            and change["type"] in ask.get("rctype", "edit|log")
            and str(change["ns"]) in ask.get("rcnamespace", "0|14|118").split("|")
        ]
        start = int(ask.get("rccontinue", 0))
        more = {"continue": {"rccontinue": str(start + 2), "continue": "-||"}} if listed[start + 2 :] else {}
        return {"query": {"recentchanges": listed[start : start + 2]}, **more}

    def _pages(self, ask):
        start, first_text = int(ask.get("gapcontinue", 0)), int(ask.get("rvcontinue", 0))
        if "titles" in ask:
            batch, rest = ask["titles"].split("|"), []
            assert len(batch) <= 50
        else:
            listed = sorted(title for title in self.pages if _namespace(title) == int(ask["gapnamespace"]))
            batch, rest = listed[start : start + 3], listed[start + 3 :]
        pages = [self._page(title, first_text <= place < first_text + 2) for place, title in enumerate(batch)]
        if batch[first_text + 2 :]:
            more = {"continue": {"rvcontinue": str(first_text + 2), "gapcontinue": str(start), "continue": "||"}}
        else:
            more = {"continue": {"gapcontinue": str(start + 3), "continue": "gapcontinue||"}} if rest else {}
        return {"query": {"pages": pages}, **more}

    def _page(self, title, with_text):
        page = {"ns": _namespace(title), "title": title}
        if title not in self.pages:
            return {**page, "missing": True}
        self.texts_sent += with_text
        slots = {"main": {"contentmodel": "wikitext", "content": self.pages[title]}}
        revisions = {"revisions": [{"timestamp": self.now(), "slots": slots}]} if with_text else {}
        return {**page, "redirect": self.pages[title].startswith("#"), **revisions}


def _namespace(title):
    return {"Category": 14, "Draft": 118}.get(title.partition(":")[0], 0)
