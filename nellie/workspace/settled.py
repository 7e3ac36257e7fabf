"""What people's decisions settle, directly or because identity is transitive."""

from collections.abc import Iterable, Iterator

from nellie.workspace.decisions import DIFFERENT, KEEP, SAME, Decision


class Settled:
    """The decisions as groups of IRIs that are one thing, and the pairs of groups that are not."""

    def __init__(self, decisions: list[Decision]) -> None:
        self._groups: dict[str, list[str]] = {}
        for one in (one for one in decisions if one.verdict == SAME):
            small, large = sorted((self._groups.setdefault(end, [end]) for end in (one.left, one.right)), key=len)
            if small is not large:
                large += small
                self._groups |= dict.fromkeys(small, large)
        self._apart = {self._between(one.left, one.right) for one in decisions if one.verdict == DIFFERENT}
        # A broader and a narrower thing are two things.
        self._apart |= {self._between(one.left, one.right) for one in decisions if one.verdict == KEEP}

    def answer(self, left: str, right: str) -> bool | None:
        """Whether the two are one thing. None if the decisions leave that open."""
        groups = self._between(left, right)
        return True if len(groups) == 1 else False if groups in self._apart else None

    def open_among(self, pairs: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
        """The pairs that are left open. Of those that one answer would settle together, only the first."""
        seen = set(self._apart)
        for pair in pairs:
            if len(groups := self._between(*pair)) > 1 and groups not in seen:
                seen.add(groups)
                yield pair

    def _between(self, left: str, right: str) -> frozenset[str]:
        return frozenset(self._groups[end][0] if end in self._groups else end for end in (left, right))
