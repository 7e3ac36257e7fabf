"""Runs tasks on a Dask cluster. All that a task needs travels with it: workers have no store and share no disk."""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any

from distributed import Client, KilledWorker

from nellie.errors import NellieError
from nellie.system.installation import digest
from nellie.tasks.balancers import BALANCERS
from nellie.tasks.runner import report_tasks, using

_SECONDS_TO_CONNECT = 10
_SECONDS_WITHOUT_WORKERS = 30


@contextmanager
def on_cluster(address: str, balancer: str) -> Iterator[None]:
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NellieError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
    with client, using(partial(_run_tasks, client, balancer)):
        _await_workers(client)
        _check_workers(client)
        yield


def _await_workers(client: Any) -> int:
    """The number of threads that the cluster has."""
    deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise NellieError("The Dask cluster has no workers. Start some with `dask worker ADDRESS`, and run again.")
        time.sleep(0.2)
    return int(threads)


def _check_workers(client: Any) -> None:
    """Other code could give other links."""
    for worker, stamp in client.run(digest, on_error="return").items():
        if stamp != digest():
            raise NellieError(f"The Dask worker {worker} lacks this version of NELLIE. Install the same one there.")


def _run_tasks(
    client: Any,
    balancer: str,
    task: Callable[[Any, Any], Any],
    shared: Any,
    pieces: Sequence[Any],
    costs: Sequence[float],
) -> list[Any]:
    try:
        blocks = [block for block in BALANCERS[balancer](costs, _await_workers(client)) if block]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task and not scattered, so that the scheduler can make it again if its worker dies.
            common = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
            futures = [
                client.submit(_run_block, task, common, pickle.dumps([pieces[place] for place in block]), pure=False)
                for block in blocks
            ]
        _await(client, futures)
        results = dict(zip(chain(*blocks), chain(*client.gather(futures)), strict=True))
    except (OSError, KilledWorker, CancelledError) as error:
        raise NellieError(f"The Dask cluster failed: {error}. The last good result stays; run again.") from None
    return [results[place] for place in range(len(pieces))]


def _run_block(task: Callable[[Any, Any], Any], shared: Any, pieces: bytes) -> list[Any]:
    return [task(shared, piece) for piece in pickle.loads(pieces)]


def _await(client: Any, futures: list[Any]) -> None:
    """Dask would wait for ever once its last worker is gone."""
    while (done := sum(future.done() for future in futures)) < len(futures):
        report_tasks(done, len(futures))
        time.sleep(0.02)
        _await_workers(client)
