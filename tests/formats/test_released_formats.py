"""Each folder holds what a release stored, and is never edited."""

import shutil
from pathlib import Path

from nellie import Project
from tests.projects import exported
from tests.support import nellie


def test_a_backup_of_format_1_opens_whole_and_runs(tmp_path):
    stored = Path(__file__).parent / "1"
    for source in stored.glob("*.ttl"):
        shutil.copy(source, tmp_path)
    nellie("init", tmp_path, "--from", stored / "backup.nq")
    project, fused = Project.open(tmp_path), exported(tmp_path)
    assert [source.triples for source in project.status().sources] == [6, 5]
    assert project.explain("http://a.example/tartu", "http://b.example/1").same
    project.run(full=True)
    assert project.explain("http://a.example/basel", "http://b.example/2").same
    assert not project.explain("http://a.example/perth", "http://b.example/3").same
    assert exported(tmp_path) == fused
