"""How long work says what it is doing, without knowing who listens."""

from collections.abc import Callable

# Called with a short description of the work at hand, such as "loading towns: 200,000 triples".
Progress = Callable[[str], None]


def silent(_activity: str) -> None:
    """Progress for callers who do not watch."""
