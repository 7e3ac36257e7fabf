"""Reads a person's choices: one key each on a terminal, and line by line from a pipe."""

import os
import signal
import sys
import termios
import tty
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from nellie.errors import NellieError

_END_OF_INPUT, _ESCAPE = "\x04", "\x1b"


@contextmanager
def choosing(choices: Mapping[str, str]) -> Iterator[Iterator[str]]:
    """The words chosen, until the input ends. `choices` has the word for each key."""
    # Polars has reads resume after a signal, so that Ctrl-C would take effect only with the next key.
    signal.siginterrupt(signal.SIGINT, True)
    if not sys.stdin.isatty():
        yield _from_lines(choices)
        return
    terminal = sys.stdin.fileno()
    before = termios.tcgetattr(terminal)
    tty.setcbreak(terminal, termios.TCSANOW)
    try:
        yield _from_keys(terminal, choices)
    finally:
        termios.tcsetattr(terminal, termios.TCSAFLUSH, before)


def _from_keys(terminal: int, choices: Mapping[str, str]) -> Iterator[str]:
    while typed := os.read(terminal, 1024).decode(errors="replace"):
        # An arrow key sends an escape and then letters, which are no answers.
        for key in typed.partition(_ESCAPE)[0].lower():
            if key == _END_OF_INPUT:
                return
            if key in choices:
                yield choices[key]


def _from_lines(choices: Mapping[str, str]) -> Iterator[str]:
    for word in (word for line in sys.stdin for word in line.lower().split()):
        if word in choices.values():
            yield word
        elif set(word) <= choices.keys():
            yield from (choices[key] for key in word)
        else:
            raise NellieError(f"{word!r} is no answer. Give {', '.join(choices.values())}, or their first letters.")
