import json
import os
import subprocess

import requests

from nellie.schedule.requests import request_run
from nellie.schedule.service import scheduling
from nellie.workspace.paths import Workspace
from nellie.workspace.source_health import read_health
from tests.projects import exported, make_project, triples, write_source
from tests.servers import eventually, served


def schedule(folder, **every):
    config = folder / "nellie.toml"
    text = config.read_text()
    for name, when in every.items():
        text = text.replace(f"[sources.{name}]\n", f"[sources.{name}]\nevery = '{when}'\n")
    config.write_text(text)


def test_the_server_refreshes_due_sources_and_stops_cleanly(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .", b="b:1 x:n 1 .")
    project.run()
    write_source(tmp_path, "b", "b:1 x:n 9 .")
    with served(tmp_path) as server:
        write_source(tmp_path, "a", "a:1 x:n 2 .")
        schedule(tmp_path, a="1s", b="1w")
        eventually(lambda: project.status().versions == [1, 2])
        assert exported(tmp_path) == triples("a:1 x:n 2 . b:1 x:n 1 .")

        (tmp_path / "a.ttl").unlink()
        failing = eventually(lambda: (first := project.status().sources[0]).last_error and first)
        assert failing.last_success < failing.next_run
        assert "a.ttl" in requests.get(f"{server.url}/health").text

        server.process.terminate()
        assert server.process.wait() == 0
        eventually(lambda: not group_is_alive(server.process.pid))


def group_is_alive(group):
    try:
        os.killpg(group, 0)
    except ProcessLookupError:
        return False
    return True


def test_several_schedulers_catch_up_with_one_run(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .")
    schedule(tmp_path, a="1h")
    project.run()
    workspace = Workspace(tmp_path)
    workspace.health.write_text(json.dumps({"a": {"last_attempt": "2020-01-01T00:00:00+00:00"}}))
    write_source(tmp_path, "a", "a:1 x:n 2 .")
    with scheduling(workspace), scheduling(workspace):
        eventually(lambda: read_health(workspace)["a"].last_success)
        assert eventually(lambda: children(tmp_path)) == 1
    assert project.status().versions == [1, 2]


def test_a_request_outlasts_downtime_and_a_locked_project(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 . a:2 x:n 1 .")
    project.run()
    project.accept("http://a.example/1", "http://a.example/2")
    workspace = Workspace(tmp_path)
    request_run(workspace)
    with scheduling(workspace):
        with workspace.writing("a long run"):
            eventually(lambda: children(tmp_path))
            eventually(lambda: not children(tmp_path))
        eventually(lambda: project.status().versions == [1, 2])
    assert exported(tmp_path, "links") == triples("a:1 owl:sameAs a:2 .")


def test_looks_that_find_nothing_share_one_process(tmp_path):
    project = make_project(tmp_path, a="a:1 x:n 1 .")
    schedule(tmp_path, a="1s")
    project.run()
    workspace, seen = Workspace(tmp_path), {}

    def three_looks():
        found = subprocess.run(["pgrep", "-f", f"run.scheduled {tmp_path}$"], capture_output=True).stdout
        seen.setdefault(found, set()).add(read_health(workspace)["a"].last_attempt)
        return found and len(seen[found]) > 3

    with scheduling(workspace):
        eventually(three_looks)
        write_source(tmp_path, "a", "a:1 x:n 2 .")
        eventually(lambda: project.status().versions == [1, 2])


def children(folder):
    return int(subprocess.run(["pgrep", "-fc", f"run.scheduled {folder}$"], capture_output=True).stdout)
