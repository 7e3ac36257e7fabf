"""Changes as SPARQL updates. Each can be sent twice with no harm, which is what makes resuming safe."""

from collections.abc import Iterator
from urllib.parse import urlencode

import polars as pl

from nellie.sources.remote.client import HttpClient, HttpError, shown

# Virtuoso compiles an update into SQL, and refuses a long one.
_TRIPLES_A_REQUEST = 500


def updates(changes: pl.DataFrame, graph: str, done: int) -> Iterator[tuple[str, int]]:
    """The requests for the rows from `done` on, each with the number of rows done after it. Removals come first."""
    # DELETE DATA cannot name a blank node.
    named = pl.col("s", "o").str.replace(r"^_:(.*)$", "<urn:nellie:blank:${1}>")
    for batch in changes.slice(done).iter_slices(_TRIPLES_A_REQUEST):
        for (added,), part in batch.with_columns(named).group_by("added", maintain_order=True):
            data = part.select(pl.format("{} {} {} .", "s", "p", "o").str.join("\n")).item()
            done += part.height
            yield f"{'INSERT' if added else 'DELETE'} DATA {{ GRAPH <{graph}> {{\n{data}\n}} }}", done


def send(client: HttpClient, endpoint: str, update: str) -> None:
    headers = {"Content-Type": "application/x-www-form-urlencoded"}

    def attempt() -> None:
        # A redirect may end at a page that answers 200 and has stored nothing.
        with client.open(endpoint, headers, urlencode({"update": update}).encode(), follow=False) as response:
            if response.is_redirect:
                raise HttpError(f"{shown(endpoint)} redirects. Name the address that it leads to.", passing=False)

    client.retrying(attempt)
