"""A message for the case that this process dies without a chance to say why."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# `read` fails if the pipe closes without a line, which only the death of this process brings about.
_WITNESS = """trap '' INT TERM; read -r line || printf '%s\\n' "$1" >&2"""


@contextmanager
def last_words(message: str) -> Iterator[None]:
    """Have `message` written to standard error if the process is killed, or aborts, within the block."""
    try:
        witness = subprocess.Popen(
            ["/bin/sh", "-c", _WITNESS, "sh", message], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
        )
    except OSError:
        witness = None  # An image without a shell runs all the same.
    try:
        yield
    finally:
        if witness is not None:
            with suppress(OSError):
                witness.communicate(b"\n")
