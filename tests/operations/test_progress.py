"""Long work shows how far it is, and the history has all of a run's time."""

import json
import os
import pty
import subprocess
import sys
import threading
from contextlib import suppress

import pytest
from pyoxigraph import RdfFormat, Store

from benchmarks.measuring import new_project
from benchmarks.people import write_registers
from nellie import Project
from nellie.cli.progress_display import Outlook
from nellie.store.compaction import compact
from nellie.store.writer import Writer
from nellie.system.progress import Advance
from tests.projects import make_project
from tests.support import ROOT, nellie


def test_the_estimate_follows_the_pace_of_the_work_at_hand():
    outlook = Outlook()
    assert outlook.after(Advance.of("reading a: 1", 10, 100), now=0) == "10%"
    assert outlook.after(Advance.of("reading a: 2", 40, 100), now=6) == "40%, about 12 s left"
    assert outlook.after(Advance.of("reading a: 3", 40, 100), now=300) == "40%, about 10 min left"
    assert outlook.after(Advance.of("reading b: 1", 50, 100), now=400) == "50%"
    assert outlook.after(Advance.of("reading b: 2", 50, None), now=500) == ""


@pytest.mark.slow
def test_reading_and_searching_tell_their_share(tmp_path, monkeypatch):
    monkeypatch.setattr("nellie.sources.files.archives.BLOCK_BYTES", 200_000)
    write_registers(tmp_path, 3000)
    said = []
    Project(new_project(tmp_path / "project", [tmp_path / "a.nt", tmp_path / "b.nt"])).run(progress=said.append)
    reading, searching = (
        [line.share for line in said if isinstance(line, Advance) and line.startswith(work)]
        for work in ("reading a:", "searching for similar")
    )
    assert len(set(reading)) > 5 and reading == sorted(reading) and 0.8 < reading[-1] < 1
    assert min(searching) < searching[-1] == 1


@pytest.mark.slow
def test_the_wait_for_the_store_is_shown_and_is_in_the_history(tmp_path, monkeypatch):
    load, shown, shares = Writer._bulk_load, threading.Event(), []  # noqa: SLF001

    def watch(activity):
        if activity.startswith("writing the store"):
            shares.append(activity.share)
            if len(shares) == 3:
                shown.set()

    monkeypatch.setattr(Writer, "_bulk_load", lambda *arguments: shown.wait(60) and load(*arguments))
    report = make_project(tmp_path, top='profile = "table"', a="a:1 x:n 1 .").run(progress=watch)
    assert 0 < shares[0] < shares[2] < 1
    (recorded,) = json.loads(nellie("-C", tmp_path, "history", "--json").stdout)
    assert (recorded["seconds"], recorded["stage_seconds"]) == (report.seconds, report.stage_seconds)
    assert "publish" in recorded["stage_seconds"]


def test_compaction_tells_its_share_while_other_work_is_done(tmp_path):
    store, rewritten = Store(tmp_path), threading.Event()
    for value in range(2):
        store.bulk_load("".join(f'<x:{n}> <x:p> "{value}" .\n' for n in range(2000)), RdfFormat.N_TRIPLES)

    def watch(activity):
        if activity.share > 0.5:
            rewritten.set()

    assert compact(store, tmp_path, watch, meanwhile=lambda: rewritten.wait(30))
    assert rewritten.is_set() and len(store) == 4000


def test_a_terminal_gets_a_bar_and_no_control_characters_from_data():
    program = """if True:
        from nellie.cli.progress_display import showing_progress
        from nellie.system.progress import Advance
        with showing_progress() as progress:
            progress(Advance.of("reading [red]\\x07: 5 triples", 1, 2))"""
    screen, terminal = pty.openpty()
    environment = {"PYTHONPATH": ROOT, "TERM": "xterm", "LANG": "C.UTF-8"}
    process, shown = subprocess.Popen([sys.executable, "-c", program], stderr=terminal, env=environment), b""
    os.close(terminal)
    with os.fdopen(screen, "rb", buffering=0) as output, suppress(OSError):
        while block := output.read(4096):
            shown += block
    assert process.wait() == 0
    assert all(part in shown.decode() for part in ("reading [red]\\x07: 5 triples", "━", "50%"))
