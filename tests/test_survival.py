"""Runs in real processes that are killed or run out of disk, while a server answers."""

import multiprocessing
import random
import shutil
import subprocess
import time

import pytest
import requests
from pyoxigraph import NamedNode, Store

from nellie import Project
from tests.projects import make_project, write_source
from tests.servers import served
from tests.support import nellie, require

pytestmark = pytest.mark.slow

SIZE = 3000
FUSED = NamedNode("urn:nellie:fused")
GENERATIONS = """SELECT ?generation (COUNT(*) AS ?triples) WHERE {
    { ?s <http://x.example/generation> ?generation } UNION
    { GRAPH <urn:nellie:source:a> { ?s <http://x.example/generation> ?generation } } } GROUP BY ?generation"""

# Its processes start with the imports done, so that the kills fall on the work. They hang if a module computes with
# Polars on import, whose threads a fork does not copy.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["nellie.operations.run.commit", "nellie.pipeline"])


def content(generation):
    return "".join(f"a:{number} x:generation {generation} ; x:next a:{number + 1} .\n" for number in range(SIZE))


def start_run(folder):
    process = PROCESSES.Process(target=Project.open(folder).run)
    process.start()
    return process


def timed_run(folder):
    process = start_run(folder)
    start = time.monotonic()
    process.join(120)
    process.kill()
    assert process.exitcode == 0, "the run failed or hung"
    return time.monotonic() - start


def kill_run(folder, after):
    process = start_run(folder)
    process.join(after)
    process.kill()
    process.join()
    return process.exitcode != 0


def served_generation(server):
    answer = requests.get(f"{server.url}/sparql", {"query": GENERATIONS}, headers={"Accept": "text/csv"})
    ((generation, triples),) = (line.split(",") for line in answer.text.split()[1:])
    assert int(triples) == 2 * SIZE
    return int(generation)


def stored_generations(folder):
    if not (folder / "store").exists():
        return []
    rows = Store.read_only(str(folder / "store")).query(GENERATIONS, default_graph=FUSED)
    return [int(row["triples"].value) for row in rows]


def test_a_first_run_killed_at_any_moment_leaves_nothing_or_everything(tmp_path):
    chance = random.Random(1)
    make_project(tmp_path / "timed", a=content(0))
    duration = timed_run(tmp_path / "timed")
    killed = 0
    for attempt in range(10):
        project = make_project(folder := tmp_path / str(attempt), a=content(0))
        killed += kill_run(folder, chance.uniform(0, duration))
        assert stored_generations(folder) in ([], [2 * SIZE])
        report = project.run()
        assert (report.version, report.triples) == (1, 2 * SIZE)
    assert killed


def test_later_runs_killed_at_any_moment_leave_one_whole_version_and_every_decision(tmp_path):
    chance = random.Random(2)
    project = make_project(tmp_path, a=content(0))
    project.run()
    write_source(tmp_path, "a", content(1))
    duration = timed_run(tmp_path)
    killed = 0
    with served(tmp_path) as server:
        for generation in range(2, 12):
            write_source(tmp_path, "a", content(generation))
            project.reject("http://a.example/0", f"http://a.example/{generation}")
            killed += kill_run(tmp_path, chance.uniform(0, duration))
            assert served_generation(server) in (generation - 1, generation)
            assert stored_generations(tmp_path) == [2 * SIZE]
            if generation % 5 == 0:
                shutil.rmtree(tmp_path / ".nellie" / "cache")
            project.run()
            assert served_generation(server) == generation
    assert len(project.query("SELECT * FROM <urn:nellie:decisions> { ?s ?p ?o }")) == 10
    assert not project.run(full=True).changed
    assert killed


@pytest.fixture
def small_disk(tmp_path):
    mounted = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", tmp_path], capture_output=True)
    require(mounted.returncode == 0, "the right to mount a small file system")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_a_full_disk_costs_only_the_run_that_meets_it(small_disk):
    project = make_project(small_disk, a=content(0))
    project.run()
    project.reject("http://a.example/0", "http://a.example/1")
    write_source(small_disk, "a", content(1))
    filler = small_disk / "filler"
    with served(small_disk) as server:
        for free in (0, 100_000, 1_000_000):
            filler.write_bytes(b"")
            subprocess.run(["fallocate", "-l", str(shutil.disk_usage(small_disk).free - free), filler], check=True)
            assert "space" in nellie("-C", small_disk, "run", expect=1).stderr
            assert served_generation(server) == 0
        filler.unlink()
        nellie("-C", small_disk, "run")
        assert served_generation(server) == 1
    assert project.query("ASK { GRAPH <urn:nellie:decisions> { ?s ?p ?o } }")
