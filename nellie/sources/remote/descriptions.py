"""What the web says about IRIs, each at its own address. Answers are kept for as long as their lookups are fresh."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import requests

from nellie.errors import SourceError
from nellie.rdf.tables import TRIPLES
from nellie.sources.files.archives import Document
from nellie.sources.files.detect import evident_format, named_format
from nellie.sources.intake import Intake
from nellie.sources.limits import MEGABYTE
from nellie.sources.remote import lookups
from nellie.sources.remote.dereference import follow
from nellie.sources.remote.lookups import Lookup, LookupCache
from nellie.sources.remote.polite import PoliteClient
from nellie.sources.settings import SourceSettings, is_url
from nellie.sources.syntaxes.jsonld import ContextLoader
from nellie.system.atomic_files import replacing
from nellie.system.progress import Advance, Progress

Reader = Callable[[list[tuple[Document, int]], Intake, ContextLoader], None]

_LARGEST_BYTES = 8 * MEGABYTE
_THREADS = 8
_RDF = ("ntriples", "nquads", "turtle", "trig", "rdfxml", "jsonld")
_DOCUMENTS = pl.Schema({**TRIPLES, "document": pl.String()})
_REASONS = {
    lookups.REFUSED: "at a private address that refine.allowed_networks does not list",
    lookups.DISALLOWED: "forbidden by robots.txt",
    lookups.POSTPONED: "left for a later run",
    lookups.ERROR: "failed or gave no readable RDF",
    lookups.TIMEOUT: "timed out",
}


def fetch_descriptions(
    iris: pl.Series,
    read: Reader,
    folder: Path,
    allowed_networks: Sequence[str],
    progress: Progress,
    warn: Callable[[str], None],
) -> pl.DataFrame:
    """TRIPLES whose subjects are among `iris`, which are terms. While a server fails, its last answer stands."""
    folder.mkdir(exist_ok=True)
    path, cache = folder / "triples.parquet", LookupCache(folder / "lookups.json")
    try:
        kept = pl.read_parquet(path, glob=False)
    except (OSError, pl.exceptions.PolarsError):
        kept, cache.known = _DOCUMENTS.to_frame(), {}
    addresses = set(filter(is_url, (term[1:-1].partition("#")[0] for term in iris)))
    # Ordered by their ends, the addresses of different hosts mix, and the threads do not all wait for one host.
    due = sorted((address for address in addresses if not cache.fresh(address)), key=lambda address: address[::-1])
    answers: list[tuple[Lookup, pl.DataFrame]] = []
    with PoliteClient(allowed_networks) as client, ThreadPoolExecutor(_THREADS) as pool:
        try:
            for answer in pool.map(partial(_ask, client, read), due):
                answers.append(answer)
                progress(Advance.of(f"dereferencing: {len(answers):,} of {len(due):,}", len(answers), len(due)))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            kept = _save(kept, answers, path, cache) if answers else kept
    outcomes = [cache.known[address] for address in addresses]
    if failures := Counter(_REASONS[one.end] for one in outcomes if one.end in _REASONS):
        counts = ", ".join(f"{count:,} {reason}" for reason, count in sorted(failures.items()))
        warn(f"Of {len(outcomes):,} addresses to dereference: {counts}.")
    return kept.filter(pl.col("s").is_in(iris.implode())).select(TRIPLES.names())


def _ask(client: PoliteClient, read: Reader, address: str) -> tuple[Lookup, pl.DataFrame]:
    found = [TRIPLES.to_frame()]
    lookup = follow(address, client, lambda response: found.append(_own_triples(read, address, response)))
    return lookup, found[-1].with_columns(document=pl.lit(address))


def _save(
    kept: pl.DataFrame, answers: list[tuple[Lookup, pl.DataFrame]], path: Path, cache: LookupCache
) -> pl.DataFrame:
    """The triples first, so that no lookup counts as done whose answer was lost."""
    outdated = [lookup.chain[0] for lookup, _ in answers if lookup.end in (lookups.OK, lookups.NOT_FOUND)]
    kept = pl.concat([kept.filter(~pl.col("document").is_in(outdated)), *(triples for _, triples in answers)])
    with replacing(path) as draft:
        kept.write_parquet(draft)
    cache.add(lookup for lookup, _ in answers)
    return kept


def _own_triples(read: Reader, address: str, response: requests.Response) -> pl.DataFrame:
    """A document is believed only about the IRIs that lead to it. `follow` takes a ValueError as a failure."""
    body = response.raw.read(_LARGEST_BYTES + 1, decode_content=True)
    if len(body) > _LARGEST_BYTES:
        raise ValueError("the answer is too large")
    document = Document(address, "", "", lambda: iter([body]), response.headers.get("Content-Type", ""), response.url)
    try:
        if (evident_format(document, None) or named_format(document)) not in _RDF:
            raise ValueError("the answer is not RDF")
        with TemporaryDirectory() as folder, Intake("web", SourceSettings(location="web"), Path(folder)) as intake:
            read([(document, len(body))], intake, _refuse_context)
            triples = pl.read_parquet(intake.finish(None).path, glob=False)
    except SourceError as error:
        raise ValueError(error) from None
    return triples.filter((pl.col("s") == f"<{address}>") | pl.col("s").str.starts_with(f"<{address}#"))


def _refuse_context(place: str) -> bytes:
    raise SourceError(f"The JSON-LD context {place} is not fetched.")
