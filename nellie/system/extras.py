"""Optional parts of NELLIE, and what to say when one is not installed."""

from importlib.util import find_spec

from nellie.errors import NellieError

_MODULES = {"wiki": ("mwparserfromhell", "babel"), "predict": ("pykeen", "torch"), "cluster": ("distributed",)}


def require_extra(extra: str, purpose: str, error: type[NellieError] = NellieError) -> None:
    if not all(map(find_spec, _MODULES[extra])):
        raise error(f"{purpose} needs the {extra} extra: pip install 'nellie-kg[{extra}]'")
