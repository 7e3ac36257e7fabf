"""Placeholders in any language, told by how they are used."""

from dataclasses import replace

import numpy as np

from nellie.link.automatic import tuning
from nellie.link.automatic.describe.encoded import Field, FieldName, Records
from nellie.similarity import sparse
from nellie.similarity.sparse import Ints


def without_placeholders(records: Records) -> Records:
    """The records without the values that tower over a field of rare ones, and whose holders have little else alike."""
    fields = dict(records.fields)
    for name, field in records.fields.items():
        ordered = np.sort(field.values)
        starts = np.flatnonzero(np.diff(ordered, prepend=-1))
        counts = np.diff(starts, append=len(ordered))
        towering = counts >= tuning.PLACEHOLDER_LEAD * np.sort(counts)[-4:][0]
        if towering.any() and 2 * np.count_nonzero(~towering) > counts[~towering].sum():
            blanks = [
                value
                for value in ordered[starts[towering]]
                if _differ(records, name, field.entities[field.values == value])
            ]
            kept = ~np.isin(field.values, blanks)
            fields[name] = Field(field.holds, field.entities[kept], field.values[kept])
    return replace(records, fields=fields)


def _differ(records: Records, name: FieldName, holders: Ints) -> bool:
    """Whether the holders differ in two other fields. Duplicates of one record may differ in an identifier."""
    others = (field for other, field in records.fields.items() if other.source == name.source and other != name)
    distinct = (len(sparse.distinct(field.values[np.isin(field.entities, holders)])) for field in others)
    return sum(count > len(holders) / 2 for count in distinct) >= 2
