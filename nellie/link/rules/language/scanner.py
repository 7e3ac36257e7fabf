"""Reads the text of a specification piece by piece, and points at the place of a mistake."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from nellie.errors import ConfigError

_SHOWN = 60


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest known name or, if none is near, the choice."""
    by_folded = {other.casefold(): other for other in sorted(known)}
    if near := get_close_matches(name.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[near[0]]}?"
    names = list(by_folded.values())
    return f"choose from {', '.join(names[:24])}{', ...' * (len(names) > 24)}" if names else "there is none"


class Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0

    def skip_space(self) -> int:
        while self.position < len(self.text) and self.text[self.position].isspace():
            self.position += 1
        return self.position

    def take(self, pattern: str) -> str:
        """What the pattern matches after any white space, or the empty string."""
        found = re.compile(pattern, re.IGNORECASE).match(self.text, self.skip_space())
        if not found:
            return ""
        self.position = found.end()
        return found[0]

    def expect(self, pattern: str, what: str) -> str:
        if not (found := self.take(pattern)):
            rest = self.text[self.position :].split()
            raise self.error(f"expected {what} but found {repr(rest[0][:20]) if rest else 'the end'}")
        return found

    def finish(self) -> None:
        if self.skip_space() < len(self.text):
            self.expect("(?!)", "the end")

    def error(self, problem: str, position: int | None = None) -> ConfigError:
        position = self.position if position is None else position
        before = self.text[:position].split("\n")
        after = self.text[position:].split("\n")[0]
        place = f"line {len(before)}, " * ("\n" in self.text) + f"column {len(before[-1]) + 1}"
        lead = before[-1][-_SHOWN:].replace("\t", " ")
        return ConfigError(f"{place}: {problem}\n    {lead}{after[:_SHOWN]}\n    {' ' * len(lead)}^")
