"""Which channels to compare by, and what each measure is worth before training. Tiny sources get no further."""

import math

import numpy as np

from nellie.link.channels import Channel
from nellie.link.correspondence import NUMERIC, Correspondence
from nellie.link.describe import is_context
from nellie.link.layout import Holds
from nellie.link.records import Field, Records

# Weights are log-odds. Overall similarity alone makes a pair as likely as not at a cosine of about 0.55.
BIAS = -6.0
OVERALL_KNOTS = (0.0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0)
OVERALL = (1.5, 1.5, 1.75, 1.75, 1.75, 1.25)

_EQUALITY = dict.fromkeys(["equal", "equal and rare", "equal and unique"], 0.0)
_WORDS = dict.fromkeys(
    ["words", "left within right", "right within left", "rare words", "many rare words", "shared code"], 0.0
) | {"other code": 0.0, "other words": 0.0}
_SPELLING = dict.fromkeys(["spelling", "similar spelling", "same spelling", "spelling within"], 0.0)
_TYPOS = dict.fromkeys(["typos", "typo"], 0.0)
_NUMBERS = dict.fromkeys(["roughly", "close", "closest", "half", "tenth", "rounded"], 0.0)
_PLACE = {"present": 7.0, "within 0": 3.0, "within 1": 3.5, "within 2": 2.0, "within 3": 1.0, "within 4": 0.5}


def choose_channels(records: Records, correspondences: list[Correspondence]) -> list[Channel]:
    channels = [Channel(([pair.left], [pair.right]), _prior(records, pair), pair.scale) for pair in correspondences]
    # Pooled fields catch what lies in a field without a counterpart, or in a rare one.
    for context in (False, True):
        left, right = (
            [name for name, field in side.fields.items() if is_context(name) == context and _is_worded(field)]
            for side in records.sides
        )
        if left and right and len(left) + len(right) > 2:
            channels.append(Channel((left, right), {"present": 0.0} | _EQUALITY | _WORDS))
    return channels


def _is_worded(field: Field) -> bool:
    return field.holds not in (Holds.PLACE, Holds.ROW_NUMBER)


def _prior(records: Records, pair: Correspondence) -> dict[str, float]:
    left, right = records.sides[0].fields[pair.left], records.sides[1].fields[pair.right]
    if left.holds == right.holds == Holds.PLACE:
        return dict(_PLACE)
    agreement = (pair.agreement * pair.support + 0.6) / (pair.support + 1)
    trust = max(agreement - pair.chance, 0) / max(1 - pair.chance, 0.05)
    against = min(-math.log(1.001 - trust), 2.0)
    span = against + trust
    if _is_identifier(records, left) and _is_identifier(records, right) and pair.agreement > 0.7:
        # Among few seeds, a conflict is likelier a namesake than a mistake in the identifier.
        against = -math.log(0.003 + (1 - pair.agreement) * (pair.support / (pair.support + 30)) ** 2)
        return {"present": against} | _EQUALITY | _TYPOS | {"equal": against / 2 + 3, "typo": against / 2}
    if left.holds in NUMERIC and right.holds in NUMERIC:
        shares = {"equal": 0.3 * span, "close": 0.2 * span, "tenth": 0.2 * span, "rounded": 0.4 * span}
        dated = _WORDS if left.holds != right.holds else {}
        return {"present": against} | _EQUALITY | dated | _TYPOS | _NUMBERS | shares
    shares = {
        "spelling": 0.2 * span,
        "similar spelling": 0.3 * span,
        "spelling within": 0.4 * span,
        "equal": 0.1 * span,
    }
    return (
        {"present": against}
        | _EQUALITY
        | _WORDS
        | _SPELLING
        | _TYPOS
        | shares
        | {"other code": trust, "other words": 2 * trust, "typo": trust}
    )


def _is_identifier(records: Records, field: Field) -> bool:
    """One value for each entity, nearly all different, and made as codes are."""
    sample = records.written.gather(field.values[:: len(field.values) // 200 + 1])
    coded = sample.str.contains(r"^[^ ]*\d[^ ]*$") & (sample.str.len_chars() >= 4) & ~sample.str.contains(r"^\d*\.\d*$")
    if field.holds == Holds.NUMBER and sample.str.len_chars().n_unique() > 1:
        return False
    distinct = min(len(np.unique(field.values)), len(np.unique(field.entities)))
    return (
        field.holds in (Holds.TEXT, Holds.NUMBER)
        and coded.sum() > 0.9 * len(sample)
        and distinct > 0.9 * len(field.values)
    )
