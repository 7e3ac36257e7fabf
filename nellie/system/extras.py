"""Optional parts of NELLIE, and what to say when one is not installed."""

from importlib.util import find_spec

from nellie.errors import NellieError

_MODULES = {
    "wiki": ("mwparserfromhell", "babel"),
    "predict": ("pykeen", "torch"),
    "postgresql": ("psycopg",),
    "cluster": ("distributed",),
    "semantic": ("sentence_transformers",),
}


def has_extra(extra: str) -> bool:
    return all(map(find_spec, _MODULES[extra]))


def how_to_install(extra: str) -> str:
    return f"in NELLIE's clone, run pip install '.[{extra}]'"


def require_extra(extra: str, purpose: str, error: type[NellieError] = NellieError) -> None:
    if not has_extra(extra):
        raise error(f"{purpose} needs the {extra} extra: {how_to_install(extra)}")
