"""Asks a SPARQL endpoint one query, and accepts only a whole answer."""

import re
from collections.abc import Callable
from urllib.parse import parse_qs, urlsplit

import polars as pl
from SPARQLWrapper import GET, JSON, POST, SPARQLWrapper

from nellie.sources.remote.client import HttpClient, HttpError
from nellie.sources.remote.contact import user_agent
from nellie.sources.remote.results import parse_results
from nellie.sources.remote.transport import sending_through
from nellie.system.urls import shown

_LONGEST_GET = 1500
_ACCEPT = "application/sparql-results+json, application/sparql-results+xml;q=0.8, application/json;q=0.5"
# How Virtuoso's JSON and XML begin. A proxy replaces the Server header, but leaves these alone.
_VIRTUOSO = re.compile(
    rb'\A\s*{\s*"head":\s*{\s*"link":\s*\[\s*\],[^}]*},\s*"results":\s*{\s*"distinct":\s*false,\s*"ordered":\s*true'
    rb'|(?s:/rf1/result2\.xsd".*<results distinct="false" ordered="true")'
)
_TIMED_OUT = re.compile(r"(?i)timed? ?-?out")
# Fuseki ends an answer with this when its time runs out after the status has been sent.
_CANCELLED = b"Query cancelled due to timeout"
_ENDS = 2000


class PartialAnswerError(HttpError):
    """The server ran out of time, and sent what it had as if it were all."""


class Endpoint:
    def __init__(self, client: HttpClient, url: str) -> None:
        self.client, self.label = client, shown(url)
        # Virtuoso keeps a blank node's label in every answer, and rounds a double that is not asked for as text.
        self.is_virtuoso = False
        self._protocol = SPARQLWrapper(self.label, returnFormat=JSON, agent=user_agent())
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

    def select_exact(self, query: Callable[[bool], str], variables: list[str]) -> pl.DataFrame:
        """The same for a query that may give doubles. It is told whether to ask for them as text too."""
        return self.client.retrying(lambda: self.attempt_exact(query, variables))

    def attempt_exact(self, query: Callable[[bool], str], variables: list[str]) -> pl.DataFrame:
        as_text = self.is_virtuoso
        rows = self.attempt(query(as_text), variables)
        return rows if as_text == self.is_virtuoso else self.attempt(query(True), variables)

    def count(self, query: str) -> int | None:
        """The ?n of a query, or None where the server will not or cannot work it out."""

        def attempt() -> int | None:
            try:
                rows = self.attempt(query, ["n"])
            except HttpError as error:
                if isinstance(error, PartialAnswerError) or error.status in (400, 501) or may_be_time_out(error):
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
        content = self._answer(query)
        self.is_virtuoso |= bool(_VIRTUOSO.search(content[:_ENDS]))
        try:
            return parse_results(content, variables)
        except ValueError:
            if _CANCELLED in content[-_ENDS:]:
                raise PartialAnswerError(f"{self.label} ran out of time and sent a partial result.") from None
            if re.search(rb"(?i)<(!doctype html|html|body)", content[:1000]):
                raise HttpError(f"{self.label} sent an HTML page, not query results. Check the location.") from None
            raise HttpError(f"{self.label} sent query results that are truncated or malformed.") from None

    def _answer(self, query: str) -> bytes:
        self._protocol.setQuery(query)
        self._protocol.setMethod(GET if len(query) < _LONGEST_GET else POST)
        try:
            with sending_through(self.client):
                result = self._protocol.query()
        except HttpError as error:
            # This query is too much for the server, which other servers say with 500. It is not down.
            if error.status == 503 and _TIMED_OUT.search(str(error).removeprefix(self.label)):
                error.status = 500
            raise
        response = result.response
        self.is_virtuoso |= response.headers.get("Server", "").startswith("Virtuoso")
        if response.status == 206 or response.headers.get("X-SQL-State", "00000") != "00000":
            state = self.client.quote(response.headers.get("X-SQL-State", "206"))
            raise PartialAnswerError(f"{self.label} ran out of time and sent a partial result ({state}).")
        return response.read()


def may_be_time_out(error: HttpError) -> bool:
    """Whether a smaller query might succeed. A 503 that names a time to wait is about the server, not the query."""
    return error.status in (500, 504) or (error.status == 503 and error.wait is None)
