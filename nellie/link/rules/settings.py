"""One [[link.pairs]] entry of nellie.toml: the method that links two sources, or two of their classes."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from nellie.config_section import Iri, Section, SourceName
from nellie.errors import ConfigError
from nellie.link.rules.language.declarations import parse_declaration, parse_field
from nellie.link.rules.language.parser import highest_score, measure_named, parse_specification
from nellie.link.rules.language.scanner import suggestion
from nellie.link.rules.language.syntax import MEASURES, is_selective

# The methods that need to be told nothing about a pair of sources.
GeneralMethod = Literal[
    "wombat-simple",
    "wombat-complete",
    "euclid-linear",
    "euclid-conjunctive",
    "euclid-disjunctive",
    "rule-mining",
    "lightweight",
]
Method = Literal["specification", "keys", GeneralMethod]
Strategy = Literal["max-confidence", "best-for-left", "best-for-right", "one-to-one", "threshold", "belief"]

# Any other entry of `examples` is a file.
_EXAMPLE_ORIGINS = ("asserted", "decisions", "automatic")

_COMMON_KEYS = ("sources", "classes", "method", "prefixes", "strategies")
_PROPERTY_KEYS = ("left_properties", "right_properties")
_LEARNER_KEYS = (*_PROPERTY_KEYS, "examples", "measures", "coverage", "min_class_size", "sample_size")
_OWN_KEYS = {
    "specification": (*_PROPERTY_KEYS, "specification", "threshold"),
    "rule-mining": ("examples", "threshold"),
    "lightweight": _PROPERTY_KEYS,
    "keys": (*_PROPERTY_KEYS, "keys", "consistency", "threshold"),
}


def _parsed_by(parse: Callable[[str], object]) -> AfterValidator:
    def check(text: str) -> str:
        try:
            parse(text)
        except ConfigError as error:
            raise ValueError(str(error)) from None
        return text

    return AfterValidator(check)


def _measure(name: str) -> str:
    if measure := measure_named(name):
        return measure
    raise ValueError(f"unknown measure {name}; {suggestion(name, MEASURES)}")


def _two(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f'expected two names, as in ["first", "second"], but found {value!r}')
    return value


_Declarations = tuple[Annotated[str, _parsed_by(parse_declaration)], ...]
_Field = Annotated[str, _parsed_by(parse_field)]
_Key = Annotated[tuple[_Field, _Field], BeforeValidator(lambda key: (key, key) if isinstance(key, str) else _two(key))]


class PairMethod(Section):
    sources: Annotated[tuple[SourceName, SourceName], BeforeValidator(_two)]
    classes: Annotated[tuple[str, str], BeforeValidator(_two)] | None = None
    method: Method = "specification"
    prefixes: dict[str, Iri] = Field(default_factory=dict)
    left_properties: _Declarations = ()
    right_properties: _Declarations = ()
    # None: none, except that a learner chooses.
    strategies: tuple[Strategy, ...] | None = None

    specification: Annotated[str, _parsed_by(parse_specification)] | None = None
    threshold: float | None = Field(default=None, ge=0)

    examples: Annotated[tuple[str, ...], BeforeValidator(lambda one: (one,) if isinstance(one, str) else one)] = ()
    measures: tuple[Annotated[str, AfterValidator(_measure)], ...] = Field(
        default=("jaccard", "cosine", "trigrams", "levenshtein"), min_length=1
    )
    coverage: float = Field(default=0.4, ge=0, le=1)
    min_class_size: int = Field(default=100, ge=0)
    sample_size: int = Field(default=4000, ge=1)

    keys: tuple[_Key, ...] = ()
    consistency: Literal["union", "intersection"] = "union"

    @property
    def example_files(self) -> list[str]:
        return [name for name in self.examples if name not in _EXAMPLE_ORIGINS]

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        own = _OWN_KEYS.get(self.method, _LEARNER_KEYS)
        if foreign := [key for key in self.model_dump(exclude_defaults=True) if key not in _COMMON_KEYS + own]:
            raise ValueError(f'method "{self.method}" does not take {", ".join(foreign)}; it takes {", ".join(own)}')
        if self.method in ("specification", "keys") and not getattr(self, self.method):
            raise ValueError(f'method "{self.method}" needs the key {self.method}')
        if self.method != "keys" and {"threshold", "belief"} & set(self.strategies or ()):
            raise ValueError('the strategies "threshold" and "belief" belong to method "keys"')
        parsed = parse_specification(self.specification) if self.specification else None
        if (self.threshold or 0) > (highest := highest_score(parsed) if parsed else 1) + 1e-9:
            raise ValueError(f"no score can reach the threshold {self.threshold:g}; the highest is {highest:g}")
        if parsed and self.threshold is None and not is_selective(parsed):
            raise ValueError("the faintest similarity would be a link; set threshold, or write one after each measure")
        return self
