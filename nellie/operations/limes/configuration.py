"""What a LIMES configuration asks for. What NELLIE cannot do is an error, and what changes no link is a warning."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from pydantic import ValidationError

from nellie.errors import ConfigError
from nellie.link.rules.language.declarations import parse_declaration
from nellie.link.rules.language.names import KNOWN_PREFIXES, expanded
from nellie.link.rules.language.parser import parse_specification
from nellie.link.rules.language.syntax import Declaration, Specification
from nellie.link.rules.settings import PairMethod
from nellie.operations.limes.elements import content, number, optional, read_root, required, text
from nellie.rdf.iris import full_iri

_RDF_TYPES = ("n3", "nt", "n-triple", "n-triples", "ntriples", "ttl", "turtle", "rdf", "rdf/xml", "xml", "json-ld")
_OUTPUTS = {"n3": "nt", "nt": "nt", "ttl": "nt", "turtle": "nt", "tab": "tab", "csv": "csv"}
_LEARNERS = {
    "wombat simple": "wombat-simple",
    "wombat complete": "wombat-complete",
    "euclid linear": "euclid-linear",
    "euclid conjunctive": "euclid-conjunctive",
    "euclid disjunctive": "euclid-disjunctive",
}


@dataclass(frozen=True)
class Side:
    """The SOURCE or TARGET of a LIMES configuration.

    `kind` is "sparql", "csv" or "rdf". An entity must have each of the `required` properties, except in CSV.
    """

    name: str
    location: str
    kind: str
    graph: str
    variable: str
    page_size: int
    restrictions: tuple[str, ...]
    declarations: tuple[Declaration, ...]
    required: tuple[str, ...]


@dataclass(frozen=True)
class Condition:
    threshold: float
    file: str
    relation: str


@dataclass(frozen=True)
class Configuration:
    """A learner is given as the entry that would choose it in nellie.toml. `output` is "nt", "tab" or "csv"."""

    prefixes: dict[str, str]
    source: Side
    target: Side
    rule: Specification | PairMethod
    acceptance: Condition
    review: Condition | None
    output: str
    warnings: list[str]


def read_configuration(xml: bytes) -> Configuration:
    root, warnings = read_root(xml), list[str]()
    prefixes = dict(KNOWN_PREFIXES)
    for prefix in root.findall("PREFIX"):
        prefixes[text(prefix, "LABEL", "")] = _iri(text(prefix, "NAMESPACE"), "NAMESPACE")
    source, target = (_side(required(root, tag), warnings) for tag in ("SOURCE", "TARGET"))
    if source.variable == target.variable:
        raise ConfigError(f"SOURCE and TARGET have the same VAR, ?{source.variable}; rename one")
    metric, learner = text(root, "METRIC", ""), optional(root, "MLALGORITHM")
    if bool(metric) == (learner is not None):
        raise ConfigError("it needs either a METRIC or an MLALGORITHM")
    with _within("METRIC" if metric else "MLALGORITHM"):
        variables = source.variable, target.variable
        rule = parse_specification(metric, variables) if learner is None else _learner(learner, warnings)
    output = text(root, "OUTPUT", "N3")
    if output.lower() not in _OUTPUTS:
        raise ConfigError(f"the OUTPUT {output} is not supported; choose from {', '.join(_OUTPUTS).upper()}")
    for tuning in (*root.findall("EXECUTION/*"), *root.findall("GRANULARITY")):
        if content(tuning).lower() not in ("", "default"):
            warnings.append(
                f"{tuning.tag} {content(tuning)} has no effect: NELLIE plans its own joins, and loses no link"
            )
    acceptance = _condition(required(root, "ACCEPTANCE"), prefixes)
    review = None if (found := optional(root, "REVIEW")) is None else _condition(found, prefixes)
    return Configuration(prefixes, source, target, rule, acceptance, review, _OUTPUTS[output.lower()], warnings)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{place}, {error}") from None


def _iri(written: str, place: str) -> str:
    try:
        return full_iri(written)
    except ValueError as error:
        raise ConfigError(f"{place}: {error}") from None


def _side(element: Element, warnings: list[str]) -> Side:
    for tag in ("MINOFFSET", "MAXOFFSET"):
        if number(text(element, tag, "-1"), tag) > 0:
            raise ConfigError(f"{tag} in {element.tag} is not supported; narrow the entities with a RESTRICTION")
    location, variable = text(element, "ENDPOINT"), text(element, "VAR").lstrip("?$")
    if not re.fullmatch(r"\w+", variable):
        raise ConfigError(f"the VAR of {element.tag} must be a variable such as ?x")
    remote = location.lower().startswith(("http://", "https://"))
    kind = text(element, "TYPE", "sparql" if remote else "rdf").lower()
    if kind not in ("sparql", "csv", *_RDF_TYPES):
        raise ConfigError(f"the TYPE {kind} in {element.tag} is not supported; choose from SPARQL, CSV, N3, NT, TURTLE")
    if kind == ("csv" if remote else "sparql"):
        raise ConfigError(f"TYPE {kind} in {element.tag} needs {'a file' if remote else 'a URL'} as its ENDPOINT")
    restrictions, graph = tuple(filter(None, map(content, element.findall("RESTRICTION")))), text(element, "GRAPH", "")
    if graph and kind != "sparql":
        raise ConfigError(f"GRAPH in {element.tag} is not supported for TYPE {kind}")
    if restrictions and kind == "csv":
        # LIMES's DTD demands the element, so people fill it in.
        warnings.append(f"RESTRICTION in {element.tag} has no effect on a CSV file, as in LIMES: every row is taken")
        restrictions = ()
    declared = []
    for child in (*element.findall("PROPERTY"), *element.findall("OPTIONAL_PROPERTY"), *element.findall("FUNCTION")):
        if content(child):
            with _within(f"{child.tag} of {element.tag}"):
                declared.append((child.tag, parse_declaration(content(child))))
    return Side(
        name=text(element, "ID", element.tag),
        location=location,
        kind="rdf" if kind in _RDF_TYPES else kind,
        graph=graph and _iri(graph, "GRAPH"),
        variable=variable,
        page_size=int(number(text(element, "PAGESIZE", "-1"), "PAGESIZE")),
        restrictions=restrictions,
        declarations=tuple(declaration for _, declaration in declared),
        required=tuple(each.fields[0].name for tag, each in declared if tag == "PROPERTY" and not each.function),
    )


def _condition(element: Element, prefixes: dict[str, str]) -> Condition:
    relation = text(element, "RELATION", "owl:sameAs")
    iri = expanded(relation, prefixes)
    if iri == relation and not re.match(r"(?i)https?://|urn:", iri):
        raise ConfigError(f"the RELATION {relation} in {element.tag} needs a PREFIX, or a full IRI")
    threshold = number(text(element, "THRESHOLD"), f"the THRESHOLD of {element.tag}")
    return Condition(threshold, text(element, "FILE"), f"<{_iri(iri, 'RELATION')}>")


def _learner(element: Element, warnings: list[str]) -> PairMethod:
    name, kind = (" ".join(text(element, tag).lower().replace("_", " ").split()) for tag in ("NAME", "TYPE"))
    if name not in _LEARNERS:
        raise ConfigError(f"the NAME {name} is not supported; choose from {', '.join(_LEARNERS)}")
    if kind not in ("supervised batch", "unsupervised"):
        raise ConfigError(f"the TYPE {kind} is not supported; choose supervised batch or unsupervised")
    entry: dict[str, object] = {"sources": ("source", "target"), "method": _LEARNERS[name]}
    if kind == "supervised batch":
        entry["examples"] = text(element, "TRAINING")
    elif text(element, "TRAINING", ""):
        warnings.append("TRAINING has no effect on unsupervised learning")
    for parameter in element.findall("PARAMETER"):
        key, value = text(parameter, "NAME").lower(), text(parameter, "VALUE")
        if key == "minimum property coverage":
            entry["coverage"] = number(value, key)
        elif key == "atomic measures":
            entry["measures"] = re.findall(r"\w+", value)
        else:
            warnings.append(f'the PARAMETER "{key}" is not supported, and has no effect')
    try:
        return PairMethod.model_validate(entry)
    except ValidationError as error:
        mistake = error.errors()[0]
        raise ConfigError(f"{mistake['loc'][0]}: {mistake['msg'].removeprefix('Value error, ')}") from None
