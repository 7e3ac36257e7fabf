"""Takes a batch of answers as decisions, all or nothing."""

from collections.abc import Iterator
from contextlib import suppress
from unicodedata import normalize

from nellie.errors import NellieError
from nellie.operations.decide import ContradictionError, record_decisions, source_iri
from nellie.operations.review.answer_files import AnswerRow
from nellie.operations.review.spot_check import measure_spot_check
from nellie.reports import Answers
from nellie.store.versions import Version
from nellie.workspace.decisions import DIFFERENT, SAME, Decision, read_decisions
from nellie.workspace.paths import Workspace

_FAULTS_SHOWN = 10
_NOTHING_STORED = "No answer was stored."


def take_answers(workspace: Workspace, rows: list[AnswerRow]) -> Answers:
    answered = [row for row in rows if not row.is_skipped]
    decisions, places = _decisions(workspace, answered)
    earlier = {one.ends(): one.verdict for one in read_decisions(workspace)}
    fresh = [one for ends, one in decisions.items() if earlier.get(ends) != one.verdict]
    try:
        record_decisions(workspace, fresh)
    except ContradictionError as error:
        involved = "; ".join(places[ends] for ends in error.pairs if ends in places)
        raise NellieError(
            f"{involved}: {error.circle}. Correct one of these answers, or take an earlier one back with "
            f"`nellie accept --undo`.\n{_NOTHING_STORED}"
        ) from None
    verdicts = [one.verdict for one in decisions.values()]
    return Answers(
        same=verdicts.count(SAME),
        different=verdicts.count(DIFFERENT),
        skipped=len(rows) - len(answered),
        changed=sum(one.ends() in earlier for one in fresh),
        repeated=len(decisions) - len(fresh),
        spot_check=measure_spot_check(workspace, set(decisions)),
    )


def _decisions(
    workspace: Workspace, rows: list[AnswerRow]
) -> tuple[dict[frozenset[str], Decision], dict[frozenset[str], str]]:
    """The decision on each pair, and its place. All faults are told at once, so that one round mends them."""
    decisions, places, faults = dict[frozenset[str], Decision](), dict[frozenset[str], str](), []
    with Version.newest(workspace) as version:
        for row in rows:
            try:
                verdict = SAME if row.says_same() else DIFFERENT
                decision = Decision(_known(version, row.left, "left"), _known(version, row.right, "right"), verdict)
                if len(decision.ends()) == 1:
                    raise NellieError("`left` and `right` are the same IRI. Name two different ones.")
                if decisions.setdefault(decision.ends(), decision).verdict != verdict:
                    raise NellieError(f"{places[decision.ends()]} has the other answer for this pair. Correct one.")
                places.setdefault(decision.ends(), row.place)
            except NellieError as error:
                faults.append(f"{row.place}: {error}")
    if faults:
        more = [f"And {len(faults) - _FAULTS_SHOWN:,} more."] * (len(faults) > _FAULTS_SHOWN)
        raise NellieError("\n".join([*faults[:_FAULTS_SHOWN], *more, _NOTHING_STORED]))
    return decisions, places


def _known(version: Version, text: str, column: str) -> str:
    if not text:
        raise NellieError(f"`{column}` is empty. Give both IRIs, or leave `same` empty too.")
    try:
        return source_iri(version, text)
    except NellieError:
        for spelling in _restored(text):
            with suppress(NellieError):
                return source_iri(version, spelling)
        raise


def _restored(text: str) -> Iterator[str]:
    """What an IRI may have been before a spreadsheet read its UTF-8 as a code page, or recomposed its accents."""
    for page in ("cp1252", "latin-1", "mac_roman", "cp1250", "cp1251"):
        with suppress(UnicodeError):
            yield text.encode(page).decode()
    yield from (normalize("NFC", text), normalize("NFD", text))
