"""The measures and operators as their definitions read, one pair at a time, with no index."""

import math
from itertools import product

from rapidfuzz.distance import Jaro, JaroWinkler, Levenshtein

from nellie.link.rules.language.syntax import Atom
from nellie.similarity.soundex import soundex_code


def _jaccard(a, b):
    return len(a & b) / len(a | b)


def _trigrams(a, b):
    return _jaccard(*({f"  {text}  "[i : i + 3] for i in range(len(text) + 2)} for text in (a, b)))


def _on_words(formula):
    return lambda a, b: formula(set(a.split()), set(b.split()))


TEXT = {
    "exactmatch": lambda a, b: float(a == b),
    "jaccard": _on_words(_jaccard),
    "cosine": _on_words(lambda a, b: len(a & b) / math.sqrt(len(a) * len(b))),
    "overlap": _on_words(lambda a, b: len(a & b) / min(len(a), len(b))),
    "trigrams": _trigrams,
    "qgrams": _trigrams,
    "levenshtein": lambda a, b: 1 / (1 + Levenshtein.distance(a, b)),
    "jaro": Jaro.similarity,
    "jarowinkler": lambda a, b: JaroWinkler.similarity(a.strip().upper(), b.strip().upper()),
    "mongeelkan": lambda a, b: sum(max(_trigrams(v, w) for w in b.split()) for v in a.split()) / len(a.split()),
    "soundex": lambda a, b: sum(v == w for v, w in zip(soundex_code(a), soundex_code(b), strict=True)) / 6,
}


def haversine_km(a, b):
    (north, east), (other_north, other_east) = map(math.radians, a), map(math.radians, b)
    across = math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    return 2 * 6371 * math.asin(min(1, math.sqrt(math.sin((other_north - north) / 2) ** 2 + across)))


NUMERIC = {
    "euclidean": math.dist,
    "manhattan": lambda a, b: sum(abs(v - w) for v, w in zip(a, b, strict=True)),
    "geo_hausdorff": haversine_km,
}


def score(specification, left, right):
    """`left` and `right` map property names to lists of values."""
    if isinstance(specification, Atom):
        value = _best_pair(specification, left, right)
    else:
        parts = [score(part, left, right) for part in specification.parts]
        value = {
            "AND": min(parts),
            "MIN": min(parts),
            "OR": max(parts),
            "MAX": max(parts),
            "MINUS": 0 if parts[1] else parts[0],
            "XOR": 0 if all(parts) else max(parts),
            "ADD": sum(weight * part for weight, part in zip(specification.weights, parts, strict=False)),
        }[specification.operator]
    return value if value >= specification.threshold - 1e-9 else 0


def _best_pair(atom, left, right):
    ours = product(*(left[field.name] for field in atom.left))
    theirs = product(*(right[field.name] for field in atom.right))
    if atom.measure in TEXT:
        pairs = [(a, b) for (a,), (b,) in product(ours, theirs) if a.strip() and b.strip()]
        return max((TEXT[atom.measure](a, b) for a, b in pairs), default=0)
    return max((1 / (1 + NUMERIC[atom.measure](a, b)) for a, b in product(ours, theirs)), default=0)
