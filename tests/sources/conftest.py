import time
from types import SimpleNamespace

import pytest

from nellie.sources.remote import client


@pytest.fixture
def waits(monkeypatch):
    """The seconds that the HTTP client would have slept."""
    slept = []
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=slept.append, time=time.time))
    return slept
