"""Finds the pairs of terms whose names are worth comparing, through indexes and never by trying all."""

from collections import Counter, defaultdict

import numpy as np
from scipy.sparse import csr_matrix
from sparse_dot_topn import sp_matmul_topn

from nellie.align.mapping import CLASS, Pair
from nellie.align.matchers.lexicon import Lexicon
from nellie.align.names import Name
from nellie.align.ontology import Ontology

_NEIGHBOURS = 8
_STEM = 4
# A name that more terms than this share identifies none of them.
_AMBIGUOUS = 20


def same_names(left: Ontology, right: Ontology) -> dict[Pair, float]:
    """The terms of one kind that share a name, up to word order and spacing, with the weight of that name."""
    index: dict[tuple[str, str], list[tuple[str, float]]] = defaultdict(list)
    for term, names in right.names.items():
        for name, weight in names.items():
            for key in _spellings(name):
                index[right.kinds[term], key].append((term, weight))
    found: dict[Pair, float] = {}
    for term, names in left.names.items():
        for name, weight in names.items():
            for key, order in _spellings(name).items():
                namesakes = index.get((left.kinds[term], key), [])
                for other, other_weight in namesakes if len(namesakes) <= _AMBIGUOUS else []:
                    found[term, other] = max(found.get((term, other), 0), weight * other_weight * order)
    return found


def similar_names(left: Ontology, right: Ontology, lexicon: Lexicon, taken: set[str]) -> set[Pair]:
    """For each term that is not taken, the few terms of its kind with the most words in common."""
    variants = defaultdict(list)
    for a, b in sorted(lexicon.swaps):
        if a:
            variants[a].append(b)
            variants[b].append(a)
    sides = [
        [(term, name) for term, names in ontology.names.items() if term not in taken for name in names]
        for ontology in (left, right)
    ]
    if not all(sides):
        return set()
    columns: dict[str, int] = {}
    cells = [
        [
            (lexicon.weight(word) / (1 if form == word else 2), row, columns.setdefault(form[:_STEM], len(columns)))
            for row, (_, name) in enumerate(side)
            for word in name
            for form in (word, *variants[word])
        ]
        for side in sides
    ]
    first, second = (_unit_rows(side, len(columns)) for side in cells)
    forward, backward = (
        sp_matmul_topn(a, b.T, _NEIGHBOURS, threshold=0.2) for a, b in ((first, second), (second, first))
    )
    found = {
        (sides[0][row][0], sides[1][column][0]) for row, column in zip(*(forward + backward.T).nonzero(), strict=True)
    }
    return {(a, b) for a, b in found if left.kinds[a] == right.kinds[b]}


def _spellings(name: Name) -> dict[str, float]:
    return {" ".join(sorted(name)): 0.99, "".join(name): 1.0}


def _unit_rows(cells: list[tuple[float, int, int]], width: int) -> csr_matrix:
    weights, rows, columns = zip(*cells, strict=True)
    matrix = csr_matrix((weights, (rows, columns)), shape=(rows[-1] + 1, width))
    return csr_matrix(matrix.multiply(1 / np.sqrt(matrix.power(2).sum(axis=1))))


def same_heads(left: Ontology, right: Ontology) -> list[Pair]:
    """Classes of which one is named by a bare noun, and the other stands for that noun in its own vocabulary."""
    first, second = _heads(left), _heads(right)
    return [
        (first[head], second[head])
        for head in sorted(first.keys() & second.keys())
        if (head,) in left.names[first[head]] or (head,) in right.names[second[head]]
    ]


def _heads(ontology: Ontology) -> dict[str, str]:
    """For a noun, the class that stands for it: in a vocabulary of hotels, "hotel guest" is the word for a guest.

    That class is above all others that end in the noun, and its qualifier is one that the ontology uses elsewhere.
    """
    by_head = defaultdict(set)
    uses = Counter(word for term in ontology.kinds for word in ontology.words([term]))
    for term, names in ontology.names.items():
        for name in names if ontology.kinds[term] == CLASS else ():
            by_head[name[-1]].add(term)
    return {
        head: term
        for head, group in by_head.items()
        for term in sorted(group.intersection(*(ontology.ancestors[member] for member in group)))
        for name in ontology.names[term]
        if name == (head,) or (name[1:] == (head,) and uses[name[0]] > 1)
    }
