"""Parses a specification such as `AND(trigrams(x.name,y.name)|0.9, euclidean(x.lat|long,y.lat|long)|0.7)`."""

import re

from nellie.link.rules.language.declarations import read_field
from nellie.link.rules.language.scanner import Scanner, suggestion
from nellie.link.rules.language.syntax import (
    MEASURES,
    OPERATORS,
    POINT_SET_MEASURES,
    TEXT_MEASURES,
    Atom,
    Combination,
    Field,
    Specification,
    at_least,
)

_NUMBER = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_DEEPEST = 100
_HAUSDORFF_ALGORITHMS = ("naive", "fast", "indexed", "centroid_indexed", "scan_indexed")
_OTHER_NAMES = {
    "trigram": "trigrams",
    "qgram": "qgrams",
    "geo_orthodromic": "geo_hausdorff",
    "geo_surjection": "geo_naive_surjection",
    **{f"geo_{kind}_hausdorff": "geo_hausdorff" for kind in _HAUSDORFF_ALGORITHMS},
}
_UNSUPPORTED = re.compile(
    r"top_\w+|tmp_\w+|ratcliff\w*|koeln|doublemeta\w*|set_jaccard|geo_great_elliptic|shortest_path|lch|li|wu_?palmer"
)


def parse_specification(text: str, variables: tuple[str, str] = ("x", "y")) -> Specification:
    scanner = Scanner(text)
    specification = _specification(scanner, variables, 0)
    scanner.finish()
    return specification


def measure_named(name: str) -> str | None:
    measure = _OTHER_NAMES.get(name.lower(), name.lower())
    return measure if measure in MEASURES else None


def _specification(scanner: Scanner, variables: tuple[str, str], depth: int) -> Specification:
    start = scanner.skip_space()
    if depth > _DEEPEST:
        raise scanner.error(f"operators are nested more than {_DEEPEST} deep")
    name = scanner.expect(r"[a-z]\w*", "a measure or an operator")
    measure = measure_named(name)
    if _UNSUPPORTED.fullmatch(name.lower()):
        raise scanner.error(f"the LIMES measure {name} is not supported", start)
    if not measure and name.upper() not in OPERATORS:
        raise scanner.error(f"unknown measure or operator {name}; {suggestion(name, MEASURES + OPERATORS)}", start)
    scanner.expect(r"\(", "'('")
    found = (
        _atom(scanner, measure, variables, start)
        if measure
        else _combination(scanner, name.upper(), variables, start, depth)
    )
    if not scanner.take(r"\|"):
        return found
    start = scanner.skip_space()
    threshold = float(scanner.expect(_NUMBER, "a threshold"))
    if threshold > highest_score(found) + 1e-9:
        raise scanner.error(f"no score can reach this threshold; the highest is {highest_score(found):g}", start)
    return at_least(found, threshold)


def highest_score(specification: Specification) -> float:
    if isinstance(specification, Atom):
        return 1
    highest = [highest_score(part) for part in specification.parts]
    if specification.operator == "ADD":
        return sum(weight * score for weight, score in zip(specification.weights, highest, strict=True))
    return max(highest)


def _combination(scanner: Scanner, operator: str, variables: tuple[str, str], start: int, depth: int) -> Combination:
    parts: list[Specification] = []
    weights = []
    while not parts or scanner.take(","):
        if operator == "ADD":
            place = scanner.skip_space()
            weights.append(float(scanner.take(_NUMBER + r"\s*\*").rstrip("*") or 1))
            if not 0 < weights[-1] < 1e6:
                raise scanner.error("a weight must be above 0 and below a million", place)
        parts.append(_specification(scanner, variables, depth + 1))
    scanner.expect(r"\)", "',' or ')'")
    binary = operator in ("MINUS", "XOR")
    if len(parts) < 2 or (binary and len(parts) > 2):
        raise scanner.error(f"{operator} takes {'exactly' if binary else 'at least'} two parts", start)
    return Combination(operator, tuple(parts), weights=tuple(weights))


def _atom(scanner: Scanner, measure: str, variables: tuple[str, str], start: int) -> Atom:
    first, fields = _argument(scanner, variables)
    scanner.expect(",", "','")
    second, other_fields = _argument(scanner, tuple(variable for variable in variables if variable != first))
    scanner.expect(r"\)", "')'")
    sides = {first: fields, second: other_fields}
    left, right = sides[variables[0]], sides[variables[1]]
    widest = max(len(left), len(right))
    if measure in TEXT_MEASURES and widest > 1:
        raise scanner.error(f"{measure} compares one property of each side", start)
    if measure in POINT_SET_MEASURES and widest > 2:
        raise scanner.error(f"{measure} takes a WKT property, or latitude|longitude", start)
    if measure not in POINT_SET_MEASURES and len(left) != len(right):
        raise scanner.error(f"{measure} needs equally many properties on both sides", start)
    return Atom(measure, left, right)


def _argument(scanner: Scanner, variables: tuple[str, ...]) -> tuple[str, tuple[Field, ...]]:
    expected = " or ".join(f"{variable}.PROPERTY" for variable in variables)
    found = scanner.expect(rf"\??(?-i:{'|'.join(map(re.escape, variables))})\.", expected)
    variable = found.lstrip("?")[:-1]
    fields = [read_field(scanner)]
    while scanner.take(r"\|"):
        scanner.take(rf"\??(?-i:{re.escape(variable)})\.")
        fields.append(read_field(scanner))
    return variable, tuple(fields)
