"""The parts of a specification. Each prints as text that parses back to it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

TEXT_MEASURES = (
    *("exactmatch", "jaccard", "cosine", "overlap", "trigrams", "qgrams"),
    *("levenshtein", "jaro", "jarowinkler", "mongeelkan", "soundex"),
)
VECTOR_MEASURES = ("euclidean", "manhattan")
POINT_SET_MEASURES = (
    *("geo_mean", "geo_max", "geo_min", "geo_avg", "geo_sum_of_min", "geo_naive_surjection", "geo_fair_surjection"),
    *("geo_link", "geo_hausdorff", "geo_symmetric_hausdorff", "geo_frechet"),
)
MEASURES = (*TEXT_MEASURES, *VECTOR_MEASURES, *POINT_SET_MEASURES)
OPERATORS = ("AND", "OR", "MINUS", "XOR", "MIN", "MAX", "ADD")


@dataclass(frozen=True)
class Step:
    """One preprocessing function."""

    function: str
    arguments: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.function}({','.join(self.arguments)})" if self.arguments else self.function


@dataclass(frozen=True)
class Field:
    """The values of a property, a path or a declared name, preprocessed."""

    name: str
    steps: tuple[Step, ...] = ()

    def __str__(self) -> str:
        return f"{self.name} AS {'->'.join(map(str, self.steps))}" if self.steps else self.name


@dataclass(frozen=True)
class Declaration:
    """Gives names to a field's values or, with a `function`, to what concat, split or towktpoint makes of fields."""

    names: tuple[str, ...]
    fields: tuple[Field, ...]
    function: str | None = None
    separator: str = ""


@dataclass(frozen=True)
class Atom:
    """A measure on the fields of the two sides, one field a dimension."""

    measure: str
    left: tuple[Field, ...]
    right: tuple[Field, ...]
    threshold: float = 0

    def call(self, variables: tuple[str, str] = ("x", "y")) -> str:
        left, right = ("|".join(map(str, fields)) for fields in (self.left, self.right))
        return f"{self.measure}({variables[0]}.{left}, {variables[1]}.{right})"


@dataclass(frozen=True)
class Combination:
    operator: str
    parts: tuple["Specification", ...]
    threshold: float = 0
    # One for each part of an ADD.
    weights: tuple[float, ...] = ()

    def call(self, variables: tuple[str, str] = ("x", "y")) -> str:
        factors = [f"{weight:.10g}*" for weight in self.weights] or [""] * len(self.parts)
        parts = (factor + written(part, variables) for factor, part in zip(factors, self.parts, strict=True))
        return f"{self.operator}({', '.join(parts)})"


Specification = Atom | Combination


def written(specification: Specification, variables: tuple[str, str] = ("x", "y")) -> str:
    return specification.call(variables) + (f"|{specification.threshold:.10g}" if specification.threshold else "")


def at_least(specification: Specification, threshold: float) -> Specification:
    return replace(specification, threshold=max(specification.threshold, threshold))


def combined(operator: str, *parts: Specification) -> Specification:
    """An AND inside an AND, or an OR inside an OR, is flattened, and a single part stands for itself."""
    flat: list[Specification] = []
    for part in parts:
        if isinstance(part, Combination) and part.operator == operator in ("AND", "OR") and not part.threshold:
            flat += part.parts
        else:
            flat.append(part)
    return flat[0] if len(flat) == 1 else Combination(operator, tuple(flat))


def atoms(specification: Specification) -> Iterator[Atom]:
    if isinstance(specification, Atom):
        yield specification
    else:
        for part in specification.parts:
            yield from atoms(part)


def is_selective(specification: Specification) -> bool:
    """Whether every link has to pass some threshold, so that the faintest similarity is not enough."""
    if isinstance(specification, Atom):
        return specification.threshold > 0 or specification.measure == "exactmatch"
    if specification.threshold > 0:
        return True
    parts = specification.parts[:1] if specification.operator == "MINUS" else specification.parts
    return (any if specification.operator in ("AND", "MIN") else all)(map(is_selective, parts))
