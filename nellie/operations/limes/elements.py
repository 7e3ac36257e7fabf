"""Reads the XML of a configuration so that no element goes unnoticed."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from nellie.errors import ConfigError
from nellie.link.rules.language.scanner import suggestion

_SIDE = (
    *("ID", "ENDPOINT", "GRAPH", "VAR", "PAGESIZE", "MINOFFSET", "MAXOFFSET", "RESTRICTION"),
    *("PROPERTY", "OPTIONAL_PROPERTY", "FUNCTION", "TYPE"),
)
_CONDITION = ("THRESHOLD", "FILE", "RELATION")
_CHILDREN = {
    "LIMES": (
        *("PREFIX", "SOURCE", "TARGET", "METRIC", "MLALGORITHM", "ACCEPTANCE", "REVIEW"),
        *("EXECUTION", "GRANULARITY", "OUTPUT"),
    ),
    "PREFIX": ("NAMESPACE", "LABEL"),
    "SOURCE": _SIDE,
    "TARGET": _SIDE,
    "MLALGORITHM": ("NAME", "TYPE", "TRAINING", "PARAMETER"),
    "PARAMETER": ("NAME", "VALUE"),
    "ACCEPTANCE": _CONDITION,
    "REVIEW": _CONDITION,
    "EXECUTION": ("REWRITER", "PLANNER", "ENGINE", "OPTIMIZATION_TIME", "EXPECTED_SELECTIVITY"),
}


def read_root(content: bytes) -> Element:
    # A listing copied from print has line breaks inside its closing tags.
    content = re.sub(rb"</\s+(?=[A-Z_]+>)", b"</", content.lstrip())
    try:
        root: Element = fromstring(content)
    except (ParseError, LookupError) as error:
        raise ConfigError(f"it is not well-formed XML ({error}); only XML configurations are supported") from None
    except DefusedXmlException:
        raise ConfigError("it declares XML entities, which are not supported; write their text in place") from None
    except ValueError as error:
        raise ConfigError(f"its encoding is not supported ({error}); save it as UTF-8") from None
    if root.tag != "LIMES":
        raise ConfigError(f"its root element is {root.tag}, not LIMES")
    unknown = [
        f"{child.tag} in {parent.tag} is not supported ({suggestion(child.tag, _CHILDREN.get(parent.tag, ()))})"
        for parent in root.iter()
        for child in parent
        if child.tag not in _CHILDREN.get(parent.tag, ())
    ]
    if unknown:
        raise ConfigError("; ".join(unknown))
    return root


def optional(parent: Element, tag: str) -> Element | None:
    if len(found := parent.findall(tag)) > 1:
        raise ConfigError(f"{parent.tag} has {len(found)} {tag} elements; keep one")
    return found[0] if found else None


def required(parent: Element, tag: str) -> Element:
    if (found := optional(parent, tag)) is None or not (len(found) or content(found)):
        raise ConfigError(f"{parent.tag} needs a {tag} element that is not empty")
    return found


def content(element: Element | None) -> str:
    return (element.text or "").strip() if element is not None else ""


def text(parent: Element, tag: str, default: str | None = None) -> str:
    """With no default, the element is required."""
    return content(required(parent, tag)) if default is None else content(optional(parent, tag)) or default


def number(written: str, place: str) -> float:
    if not re.fullmatch(r"[-+]?(\d{1,18}\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", written):
        raise ConfigError(f"{place} is {written!r}, which is not a number")
    return float(written)
