"""Cached results are pickles, which are loaded only if this user's NELLIE wrote them."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from nellie.workspace import signed_pickles
from nellie.workspace.cache import Cache, preload
from tests.projects import exported, make_project, triples, write_source


class Touches:
    """Loading it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.fixture
def become(monkeypatch, tmp_path):
    """Makes this process another user, as far as the key goes."""

    def user(name):
        monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / name))
        vars(signed_pickles)["_key"].cache_clear()

    yield user
    vars(signed_pickles)["_key"].cache_clear()


def test_an_unsigned_pickle_is_never_loaded_and_its_result_is_computed_again(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .", b="b:1 x:m 1 .")
    project.run()
    pickles = list((tmp_path / ".nellie" / "cache").glob("*.pickle"))
    assert pickles
    for path in pickles:
        path.write_bytes(pickle.dumps(Touches(tmp_path / "ran")) + path.read_bytes()[-32:])
    preload(tmp_path / ".nellie" / "cache")
    write_source(tmp_path, "a", "a:1 x:n 2 .")
    project.run()
    assert not (tmp_path / "ran").exists()
    assert exported(tmp_path) == triples("a:1 x:n 2 . b:1 x:m 1 .")


def test_a_result_comes_back_to_its_writer_alone(tmp_path, become):
    def previous():
        later = Cache(tmp_path / "cache")
        later.resume("state")
        return later.previous("result")

    become("writer")
    cache, matrix = Cache(tmp_path / "cache"), np.asfortranarray(np.arange(200_000.0).reshape(-1, 4))
    cache.keep("result", (matrix, Touches(tmp_path / "ran")))
    cache.save("state", {})
    become("writer")
    assert (previous()[0] == matrix).all()
    (tmp_path / "ran").unlink()
    become("reader")
    assert previous() is None
    assert not (tmp_path / "ran").exists()
    assert (tmp_path / "writer" / "nellie" / "cache-key").stat().st_mode & 0o077 == 0
