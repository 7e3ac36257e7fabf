"""Asks a SPARQL endpoint one query, and accepts only a whole answer."""

import re
from urllib.parse import parse_qs, urlsplit
from urllib.request import Request

import polars as pl
from SPARQLWrapper import GET, JSON, POST, SPARQLWrapper

from nellie.sources.remote.client import HttpClient, HttpError, read_body, user_agent
from nellie.sources.remote.results import parse_results
from nellie.system.urls import shown

_LONGEST_GET = 1500
_ACCEPT = "application/sparql-results+json, application/sparql-results+xml;q=0.8, application/json;q=0.5"


class PartialAnswerError(HttpError):
    """The server ran out of time, and sent what it had as if it were all."""


class _Protocol(SPARQLWrapper):
    """SPARQLWrapper composes each request but does not send it: it would hand credentials on in a redirect."""

    def request(self, query: str) -> Request:
        self.setQuery(query)
        self.setMethod(GET if len(query) < _LONGEST_GET else POST)
        return self._createRequest()


class Endpoint:
    def __init__(self, client: HttpClient, url: str) -> None:
        self.client, self.label = client, shown(url)
        # Virtuoso keeps a blank node's label in every answer, and rounds a double that is not asked for as text.
        self.is_virtuoso = False
        self._protocol = _Protocol(self.label, returnFormat=JSON, agent=user_agent())
        self._protocol.setOnlyConneg(True)
        self._protocol.addCustomHttpHeader("Accept", _ACCEPT)
        for name, values in parse_qs(urlsplit(url).query).items():
            for value in values:
                self._protocol.addParameter(name, value)

    def answers(self) -> bool:
        """Whether there is an endpoint at this URL at all."""
        try:
            self.attempt("SELECT ?s WHERE { ?s ?p ?o } LIMIT 1", ["s"])
        except HttpError:
            return False
        return True

    def select(self, query: str, variables: list[str]) -> pl.DataFrame:
        """The rows that the server sends, which may be fewer than there are: see `paging`."""
        return self.client.retrying(lambda: self.attempt(query, variables))

    def count(self, query: str) -> int | None:
        """The ?n of a query, or None where the server will not or cannot work it out."""

        def attempt() -> int | None:
            try:
                rows = self.attempt(query, ["n"])
            except HttpError as error:
                if isinstance(error, PartialAnswerError) or error.status in (400, 500, 501, 504):
                    refusals.append(error)
                    # One more try tells a passing fault from a count that is too much for the server.
                    if len(refusals) > 1 or not error.passing:
                        return None
                raise
            found = re.match(r'"(\d+)"', rows.item() or "") if rows.height == 1 else None
            return int(found[1]) if found else None

        refusals: list[HttpError] = []
        try:
            return self.client.retrying(attempt)
        except HttpError as error:
            if error in refusals:
                return None
            raise

    def attempt(self, query: str, variables: list[str]) -> pl.DataFrame:
        request = self._protocol.request(query)
        body = request.data if isinstance(request.data, bytes) else None
        with self.client.open(request.full_url, dict(request.header_items()), body) as response:
            self.is_virtuoso = response.headers.get("Server", "").startswith("Virtuoso")
            if response.status_code == 206 or response.headers.get("X-SQL-State", "00000") != "00000":
                state = self.client.quote(response.headers.get("X-SQL-State", "206"))
                raise PartialAnswerError(f"{self.label} ran out of time and sent a partial result ({state}).")
            content = read_body(response, self.label)
        try:
            return parse_results(content, variables)
        except ValueError:
            if re.search(rb"(?i)<(!doctype html|html|body)", content[:1000]):
                raise HttpError(f"{self.label} sent an HTML page, not query results. Check the location.") from None
            raise HttpError(f"{self.label} sent query results that are truncated or malformed.") from None
