"""Names that a language model finds alike, though they share few words."""

import numpy as np

from nellie.align.mapping import Pair
from nellie.align.matchers.candidates import same_names
from nellie.align.names import are_opposed
from nellie.align.ontology import Ontology
from nellie.similarity.embeddings import embed

# Related terms reach a cosine that only equal names reach in words, so it is stretched away from 1.
_STRETCH = 2.0
_ROWS_AT_ONCE = 1000


def similar_meanings(left: Ontology, right: Ontology, model: str) -> dict[Pair, float]:
    """Of the terms with no namesake, those that are each other's nearest, with a likeness on the scale of names."""
    taken = {term for pair in same_names(left, right) for term in pair}
    sides = [
        [(term, " ".join(name)) for term, names in side.names.items() if term not in taken for name in names]
        for side in (left, right)
    ]
    if not all(sides):
        return {}
    first, second = (embed([text for _, text in side], model) for side in sides)
    forward, backward = (
        np.concatenate([(a[at : at + _ROWS_AT_ONCE] @ b.T).argmax(axis=1) for at in range(0, len(a), _ROWS_AT_ONCE)])
        for a, b in ((first, second), (second, first))
    )
    found: dict[Pair, float] = {}
    for row, column in enumerate(forward):
        (a, one), (b, other) = sides[0][row], sides[1][column]
        if backward[column] == row and left.kinds[a] == right.kinds[b] and not are_opposed(one.split(), other.split()):
            likeness = round(1 - _STRETCH * (1 - float(first[row] @ second[column])), 3)
            found[a, b] = max(found.get((a, b), 0), likeness)
    return found
