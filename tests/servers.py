"""`nellie serve` as a process on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import requests

from tests.support import ROOT


@dataclass
class Server:
    url: str
    process: subprocess.Popen

    def request(self, method, path, **options):
        return requests.request(method, self.url + path, timeout=120, **options)

    def get(self, path, headers=None, **parameters):
        return self.request("GET", path, params=parameters, headers=headers)

    def values(self, query, headers=None, **parameters):
        """The sorted values in all the cells of a SELECT's result."""
        answer = self.request("POST", "/sparql", data={"query": query, **parameters}, headers=headers)
        assert answer.status_code == 200, answer.text
        return sorted(term["value"] for row in answer.json()["results"]["bindings"] for term in row.values())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, seconds=90):
    """Wait for something that another process does. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def served(folder, env=None, log=None):
    port = free_port()
    return running([sys.executable, "-m", "nellie", "-C", folder, "serve", "--port", port], port, env, log)


@contextmanager
def running(command, port, env=None, log=None):
    """Any server that will listen on `port`. Its standard error goes to the open file `log`."""
    process = subprocess.Popen(
        [str(word) for word in command],
        env={**os.environ, "PYTHONPATH": str(ROOT), **(env or {})},
        stderr=log,
        start_new_session=True,
    )

    def listening():
        assert process.poll() is None, "the server ended"
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    try:
        eventually(listening)
        yield Server(f"http://127.0.0.1:{port}", process)
        process.terminate()
        process.wait(30)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
