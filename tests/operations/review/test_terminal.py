"""`nellie review` on a terminal and from a pipe."""

import os
import pty
import signal
import subprocess
import sys
import termios
from contextlib import contextmanager

import psutil
import pytest

from tests.operations.review.inns import decided, pairs_of
from tests.servers import eventually
from tests.support import ROOT

pytestmark = pytest.mark.slow
COMMAND = [sys.executable, "-m", "nellie", "review"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT), "COLUMNS": "120"}


def piped(text, *flags):
    return subprocess.run([*COMMAND, *flags], input=text, env=ENVIRONMENT, capture_output=True, encoding="utf-8")


@contextmanager
def on_a_terminal():
    """The process, and a function that waits for the next question and types. The terminal must be left as it was."""
    ours, theirs = pty.openpty()
    before = termios.tcgetattr(theirs)
    process = subprocess.Popen(COMMAND, env=ENVIRONMENT, stdin=theirs, stdout=subprocess.PIPE)

    def press(keys):
        shown = b""
        while b"[q] quit" not in shown:
            shown += (more := process.stdout.read1())
            assert more, shown
        os.write(ours, keys.encode())

    try:
        yield process, press
        assert process.wait(90) == 0
        assert termios.tcgetattr(theirs) == before
    finally:
        process.kill()
        process.communicate()
        os.close(ours)
        os.close(theirs)


def test_one_key_is_an_answer(inns):
    first, second, third, _ = pairs_of(inns.review())
    with on_a_terminal() as (_, press):
        for keys in ("y", "xN", "u", "s", "n", "q"):
            press(keys)
    assert decided() == {first: "same", third: "different"}
    assert pairs_of(inns.review())[0] == second


def test_an_interruption_keeps_the_answers(inns):
    first = pairs_of(inns.review())[0]
    with on_a_terminal() as (process, press):
        press("n")
        press("")
        eventually(lambda: psutil.Process(process.pid).status() == psutil.STATUS_SLEEPING)
        process.send_signal(signal.SIGINT)
    assert decided() == {first: "different"}


def test_answers_from_a_pipe_beside_values_that_stay_text(inns):
    queue = pairs_of(inns.review())
    shown = piped("yes\nn s\nskip\n").stdout
    assert decided() == {queue[0]: "same", queue[1]: "different"}
    assert any("Golden Lion Hotel" in line and "Golden Lion Hostel" in line for line in shown.splitlines())
    assert r"\x1b[31m [bold]" in shown
    assert "Stored 2 answers: 1 same, 1 different" in shown
    refused = piped("perhaps\n")
    assert (refused.returncode, len(decided())) == (1, 2)
    assert "'perhaps' is no answer" in refused.stderr
    assert "Stored 1 answer:" in piped("y y", "--limit", "1").stdout
    piped("y")
    assert piped("").stdout == "No pair is waiting.\n"


def test_a_spot_check_hides_the_models_opinion_and_ends_with_the_measure(inns):
    shown = piped("y y n y y", "--spot-check").stdout
    assert "confidence" not in shown
    assert "measured precision 80.0%, 95% interval 80.0% to 80.0%" in shown
