import subprocess
import sys

import pytest

from benchmarks.measuring import new_project
from benchmarks.people import write_registers
from nellie import ConfigError, Project
from tests.projects import exported, make_project
from tests.support import ROOT

pytestmark = pytest.mark.slow


def test_a_budget_changes_the_partitions_and_not_the_result(tmp_path):
    write_registers(tmp_path, 6000)
    dumps, said = [tmp_path / "a.nt", tmp_path / "b.nt"], []
    Project(new_project(tmp_path / "free", dumps)).run(progress=said.append)
    assert "fusing: part 1 of 1" in said
    Project(new_project(tmp_path / "tight", dumps, 'memory = "500MB"')).run(progress=said.append)
    assert any(line.startswith("fusing: part 2 of") for line in said)
    for what in ("fused", "source:b"):
        assert exported(tmp_path / "tight", what) == exported(tmp_path / "free", what)
    free, tight = (
        {line for line in exported(tmp_path / name, "provenance") if line.startswith("<urn:nellie:record:")}
        for name in ("free", "tight")
    )
    assert len(free) > 7 * 4000
    assert tight == free


def test_a_run_says_when_it_could_not_keep_the_budget(tmp_path):
    make_project(tmp_path, a="a:1 x:n 1 .")
    config = tmp_path / "nellie.toml"
    config.write_text(f'memory = "500MB"\n{config.read_text()}')
    greedy = """if True:
        import nellie, resource
        size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 + 500_000_000
        print(*nellie.Project().run(progress=lambda step: step == "load" and b"x" * size).warnings)"""
    done = subprocess.run([sys.executable, "-c", greedy], cwd=tmp_path, env={"PYTHONPATH": ROOT}, capture_output=True)
    warning = done.stdout.decode()
    assert "more than `memory` allows" in warning


@pytest.mark.parametrize("size", ["4", '"lots"'])
def test_a_budget_that_makes_no_sense_is_refused(tmp_path, size):
    (tmp_path / "nellie.toml").write_text(f"memory = {size}")
    with pytest.raises(ConfigError, match="memory: "):
        Project(tmp_path).run()
