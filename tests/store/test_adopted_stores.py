"""What is the user's in an adopted store stays as it is."""

import errno
import stat
import tarfile
from pathlib import Path

import pytest
from pyoxigraph import RdfFormat, Store

from nellie import Project, ProjectError
from nellie.steps.load import sources
from tests.projects import exported, make_project, triples, write_source
from tests.support import nellie

pytestmark = pytest.mark.slow

MINE = ["archive/2019.ttl", "notes.txt", "OPTIONS-notes.txt", "zeta.log"]


@pytest.fixture
def project(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .")
    project.run()
    (tmp_path / "store" / "archive").mkdir()
    for name in MINE:
        (tmp_path / "store" / name).write_text(name)
    write_source(tmp_path, "a", "a:1 x:n 2 .")
    return project


def all_there(folder):
    return [(folder / "store" / name).read_text() for name in MINE] == MINE


def refuse_moving(monkeypatch, refused):
    rename = Path.rename

    def guarded(path, target):
        if refused(path):
            raise PermissionError(errno.EACCES, "Permission denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", guarded)


def test_a_write_protected_folder_moves_along(tmp_path, project, monkeypatch):
    (tmp_path / "store" / "archive").chmod(0o555)
    # The system's rule, from which root is exempt.
    refuse_moving(monkeypatch, lambda path: path.is_dir() and not path.stat().st_mode & stat.S_IWUSR)
    assert project.run().changed
    assert all_there(tmp_path)
    assert stat.S_IMODE((tmp_path / "store" / "archive").stat().st_mode) == 0o555


def test_a_file_that_cannot_be_moved_stops_the_run_before_its_commit(tmp_path, project, monkeypatch):
    refuse_moving(monkeypatch, lambda path: path.name == "notes.txt")
    with pytest.raises(ProjectError, match=r"notes\.txt cannot be moved"):
        project.run()
    assert all_there(tmp_path)
    assert not Store.read_only(str(tmp_path / "store")).query("ASK { GRAPH ?g { ?s <http://x.example/n> 2 } }")


def test_files_that_a_kill_left_aside_come_back_and_overwrite_nothing(tmp_path, project):
    aside = tmp_path / ".store.work" / "next"
    aside.mkdir(parents=True)
    (tmp_path / "store" / "archive").rename(aside / "archive")
    (aside / "notes.txt").write_text("older")
    with pytest.raises(ProjectError, match="there is another"):
        project.run()
    assert (aside / "notes.txt").read_text() == "older"
    (aside / "notes.txt").unlink()
    project.run()
    assert all_there(tmp_path)
    assert not aside.parent.exists()


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_adopting_a_store_writes_nothing_to_it(tmp_path):
    Store(tmp_path / "mine").load("<a:s> <a:p> 1 .", RdfFormat.TURTLE)
    before = files(tmp_path / "mine")
    Project.init(tmp_path / "p", store=tmp_path / "mine")
    assert files(tmp_path / "mine") == before


def test_a_store_of_an_older_oxigraph_is_upgraded_only_with_consent(tmp_path):
    # pyoxigraph 0.4.11 wrote it, with one triple.
    with tarfile.open(Path(__file__).with_name("oxigraph-0.4.tar.xz")) as archive:
        archive.extractall(store := tmp_path / "mine", filter="data")
    before = files(store)
    folder = tmp_path / "p"
    assert "upgrade_store = true" in nellie("init", folder, "--store", store).stderr
    project = Project(folder)
    project.add("a", graph="default")
    with pytest.raises(ProjectError, match="upgrade_store = true"):
        project.run()
    assert files(store) == before
    (folder / "nellie.toml").write_text("upgrade_store = true\n" + (folder / "nellie.toml").read_text())
    project.run()
    assert exported(folder) == triples("<a:s> <a:p> 'x' .")


def test_an_invalid_iri_that_the_first_release_copied_is_replaced(tmp_path, monkeypatch):
    Store(tmp_path / "mine").load('<a:s> <a:p> <a:not valid> .\n<a:s> <a:p> "1" .', RdfFormat.N_TRIPLES, lenient=True)
    project = Project.init(tmp_path / "p", store=tmp_path / "mine")
    project.add("a", graph="default")
    with monkeypatch.context() as patched:
        patched.setattr(sources, "repair_triples", lambda found, *_: found)
        project.run()
    project.run(full=True)
    assert exported(tmp_path / "p") == triples("<a:s> <a:p> <a:not%20valid>, '1' .")
