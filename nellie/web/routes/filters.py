"""The templates' filters."""

import zlib
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime

from nellie.rdf.iris import local_name

_UNITS = [("day", 86_400), ("hour", 3600), ("minute", 60)]
_COLOURS = 8


def _ago(moment: str) -> str:
    seconds = (datetime.now(UTC) - datetime.fromisoformat(moment).astimezone(UTC)).total_seconds()
    for unit, length in _UNITS:
        if count := int(abs(seconds) // length):
            span = _counted(count, unit)
            return f"{span} ago" if seconds > 0 else f"in {span}"
    return "just now" if seconds >= 0 else "in under a minute"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _is_web_address(iri: str) -> bool:
    return iri.lower().startswith(("http://", "https://"))


def _size_bands(clusters: dict[str, int]) -> list[tuple[str, int]]:
    """Clusters counted by size: up to four one by one, then in bands that double."""
    bands: Counter[str] = Counter()
    for size, count in sorted((int(size), count) for size, count in clusters.items()):
        top = 1 << (size - 1).bit_length()
        bands[f"{size} IRIs" if size <= 4 else f"{top // 2 + 1:,} to {top:,}"] += count
    return list(bands.items())


def _colour_of(source: str, sources: list[str]) -> int:
    return (sources.index(source) if source in sources else zlib.crc32(source.encode())) % _COLOURS


FILTERS: dict[str, Callable[..., object]] = {
    "ago": _ago,
    "colour_of": _colour_of,
    "counted": _counted,
    "is_web_address": _is_web_address,
    "local_name": local_name,
    "number": "{:,}".format,
    "size_bands": _size_bands,
}
