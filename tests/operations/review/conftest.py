import shutil

import pytest

from nellie import Project
from tests.operations.review.inns import make_inns


@pytest.fixture(scope="session")
def original_inns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inns")
    make_inns(folder)
    return folder


@pytest.fixture
def inns(original_inns, tmp_path, monkeypatch):
    """A copy of the project, which is also the current folder."""
    shutil.copytree(original_inns, tmp_path / "inns")
    monkeypatch.chdir(tmp_path / "inns")
    return Project.open(tmp_path / "inns")
