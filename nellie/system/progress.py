"""How long work says what it is doing, without knowing who listens."""

from collections.abc import Callable

# Called with a short description of the work at hand, such as "loading towns: 200,000 triples".
Progress = Callable[[str], None]

SECONDS_BETWEEN_REPORTS = 0.25


def silent(_activity: str) -> None:
    """Progress for callers who do not watch."""


class Advance(str):
    """A description of work of known size, as "WORK: DETAIL", with the `share` of it that is done."""

    share: float

    @classmethod
    def of(cls, description: str, done: float, total: float | None) -> str:
        """The plain description if the total is not known."""
        if not total:
            return description
        advance = cls(description)
        advance.share = min(done / total, 1.0)
        return advance
