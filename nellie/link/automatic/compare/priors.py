"""Which channels to compare by, and what each measure is worth before training. Tiny sources get no further."""

import math

import numpy as np

from nellie.link.automatic.compare.categories import Glossary
from nellie.link.automatic.compare.comparators import Channel
from nellie.link.automatic.compare.field_pairs import NUMERIC, Correspondence
from nellie.link.automatic.describe.encoded import Field, Records
from nellie.link.automatic.describe.fields import is_context
from nellie.link.automatic.describe.source_layout import Holds

# Weights are log-odds. Overall similarity alone makes a pair as likely as not at a cosine of about 0.55.
BIAS = -6.0
OVERALL_KNOTS = (0.0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0)
OVERALL = (1.5, 1.5, 1.75, 1.75, 1.75, 1.25)
CROWDING = 2.0

_EQUALITY = dict.fromkeys(["equal", "equal and rare", "equal and unique"], 0.0)
_WORDS = dict.fromkeys(
    ["words", "left within right", "right within left", "rare words", "many rare words", "shared code"], 0.0
) | {"other code": 0.0, "other words": 0.0}
_SPELLING = dict.fromkeys(["spelling", "similar spelling", "same spelling", "spelling within"], 0.0)
_TYPOS = dict.fromkeys(["typos", "typo"], 0.0)
_CLOSENESS = dict.fromkeys(["roughly", "close", "closest"], 0.0)
_MOST_AGAINST = 2.0
_PLACE = {"present": 10.0, "within 0": 6.0, "within 1": 3.5, "within 2": 2.0, "within 3": 1.0, "within 4": 0.5}


def choose_channels(
    records: Records, correspondences: list[Correspondence], glossaries: list[Glossary]
) -> list[Channel]:
    channels = [Channel(([pair.left], [pair.right]), _prior(records, pair), pair.scale) for pair in correspondences]
    for glossary in glossaries:
        same = [pair for pair in correspondences if (pair.left, pair.right) == (glossary.left, glossary.right)]
        if not same or same[0].agreement < glossary.agreement - 0.1:
            against = -math.log(1.02 - glossary.agreement)
            prior = {"present": against, "counterpart": against + 0.5}
            channels = [channel for channel in channels if channel.fields != ([glossary.left], [glossary.right])]
            channels.append(Channel(([glossary.left], [glossary.right]), prior, glossary=glossary))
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
    against = min(-math.log(1.001 - trust), _MOST_AGAINST)
    span = against + trust
    if _is_identifier(records, left) and _is_identifier(records, right) and pair.equality > 0.6:
        # Among few seeds, a conflict is likelier a namesake than a mistake in the identifier.
        against = -math.log(0.003 + (1 - pair.agreement) * (pair.support / (pair.support + 30)) ** 2)
        return {"present": against} | _EQUALITY | _TYPOS | {"equal": against / 2 + 3, "typo": against / 2}
    if left.holds in NUMERIC and right.holds in NUMERIC:
        dated = _WORDS if left.holds != right.holds else {}
        measures = {"present": against} | _EQUALITY | dated | _TYPOS | _CLOSENESS
        exact = min(pair.equality / max(pair.agreement, 0.01), 1) * pair.support / (pair.support + 5)
        if exact > 0.85:
            against = min(-math.log(1.001 - trust), _MOST_AGAINST + 1.5)
            return measures | {"present": against, "equal": against + trust / 2, "equal and rare": 2 * trust}
        if _is_amount(records, left) and _is_amount(records, right):
            near = (1 - exact) * span / 3
            return measures | {"equal": exact * span, "half": near / 2, "tenth": near, "rounded": 2 * near}
        return measures | {"equal": (1 + exact) * span / 2, "roughly": span / 4, "close": span / 4}
    shares = {"spelling": 0.3, "similar spelling": 0.2, "same spelling": 0.1, "spelling within": 0.4, "equal": 0.1}
    signs = {"shared code": 1, "other code": 1, "other words": 2 * trust, "typo": 1, "rare words": 0.5}
    return (
        {"present": against}
        | _EQUALITY
        | _WORDS
        | _SPELLING
        | _TYPOS
        | {name: share * span for name, share in shares.items()}
        | {name: weight * trust for name, weight in signs.items()}
    )


def _is_amount(records: Records, field: Field) -> bool:
    """Whether the ratio of two values means anything, as for prices and not for years."""
    numbers = np.nan_to_num(records.numbers[field.values], nan=1500)
    return field.holds == Holds.NUMBER and not ((numbers > 999) & (numbers < 2200) & (numbers % 1 == 0)).all()


def _is_identifier(records: Records, field: Field) -> bool:
    """One value for each entity, nearly all different, and made as codes are."""
    sample = records.written.gather(field.values[:: len(field.values) // 200 + 1])
    coded = sample.str.contains(r"^[^ ]*\d[^ ]*$") & (sample.str.len_chars() >= 4) & ~sample.str.contains(r"^\d*\.\d*$")
    if field.holds == Holds.NUMBER and sample.str.len_chars().n_unique() > 1:
        return False
    distinct = min(int(np.count_nonzero(np.bincount(positions))) for positions in (field.values, field.entities))
    return (
        field.holds in (Holds.TEXT, Holds.NUMBER)
        and coded.sum() > 0.9 * len(sample)
        and distinct > 0.9 * len(field.values)
    )
