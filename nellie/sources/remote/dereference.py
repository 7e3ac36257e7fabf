"""Asks the web what became of IRIs."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import zip_longest
from urllib.parse import urljoin

import requests
import urllib3

from nellie.sources.remote import lookups
from nellie.sources.remote.addresses import RefusedAddressError
from nellie.sources.remote.lookups import Lookup, LookupCache
from nellie.sources.remote.polite import DisallowedError, PoliteClient, PostponedError
from nellie.sources.settings import is_url
from nellie.system.progress import Advance, Progress, silent

_ACCEPT = "text/turtle, application/rdf+xml, application/ld+json, */*;q=0.5"
_REDIRECTS = 10
_THREADS = 8
_FAILURES: dict[type[Exception], str] = {
    RefusedAddressError: lookups.REFUSED,
    DisallowedError: lookups.DISALLOWED,
    PostponedError: lookups.POSTPONED,
    requests.Timeout: lookups.TIMEOUT,
    requests.RequestException: lookups.ERROR,
    urllib3.exceptions.HTTPError: lookups.ERROR,
    ValueError: lookups.ERROR,
}


def dereference(
    iris: Sequence[str], client: PoliteClient, cache: LookupCache, progress: Progress = silent
) -> list[Lookup]:
    """A lookup for each http(s) IRI, from the cache while that is fresh."""
    wanted = list(filter(is_url, iris))
    by_host = defaultdict(list)
    for iri in wanted:
        if not cache.fresh(iri):
            by_host[iri.split("/")[2]].append(iri)
    # Hosts take turns, so that the threads do not all wait for one of them.
    due = [iri for turn in zip_longest(*by_host.values()) for iri in turn if iri]
    done: list[Lookup] = []
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for lookup in pool.map(lambda iri: follow(iri, client), due):
            done.append(lookup)
            progress(Advance.of(f"looking up IRIs: {len(done):,} of {len(due):,}", len(done), len(due)))
    finally:
        pool.shutdown(cancel_futures=True)
        if done:
            cache.add(done)
    return [cache.known[iri] for iri in wanted]


def follow(iri: str, client: PoliteClient, receive: Callable[[requests.Response], None] | None = None) -> Lookup:
    """Follow an IRI's redirects. The body of a good answer is left unread, unless `receive` reads it."""
    chain, end = [iri], lookups.ERROR
    statuses: list[int] = []
    try:
        while is_url(chain[-1]) and chain[-1] not in chain[:-1] and len(statuses) <= _REDIRECTS:
            with client.get(chain[-1], _ACCEPT) as response:
                if not response.is_redirect:
                    end = lookups.OK if response.ok else lookups.NOT_FOUND if response.status_code < 500 else end
                    if receive and response.ok:
                        receive(response)
                    break
                chain.append(urljoin(response.url, requests.Session().get_redirect_target(response)))
                statuses.append(response.status_code)
    except tuple(_FAILURES) as error:
        end = next(name for kind, name in _FAILURES.items() if isinstance(error, kind))
    return Lookup(chain, statuses, end, time.time())
