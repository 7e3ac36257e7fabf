"""The units that infoboxes use, and how each converts to the one unit of its kind."""

from contextlib import suppress
from decimal import Decimal

from babel import Locale
from babel.units import UnknownUnitError, format_unit

# Each kind's suffix for property names and its QUDT unit; then CLDR name, size and further spellings of its units.
# Tons are left out: the word stands for three masses and a volume.
_KINDS = {
    ("m", "M"): [
        ("length-millimeter", "0.001", "mm"),
        ("length-centimeter", "0.01", "cm"),
        ("length-meter", "1", "m metre metres"),
        ("length-kilometer", "1000", "km kilometre kilometres"),
        ("length-inch", "0.0254", "in"),
        ("length-foot", "0.3048", "ft"),
        ("length-yard", "0.9144", "yd"),
        ("length-mile", "1609.344", "mi"),
        ("length-nautical-mile", "1852", "nmi"),
    ],
    ("m2", "M2"): [
        ("area-square-meter", "1", "m2"),
        ("area-hectare", "10000", "ha"),
        ("area-square-kilometer", "1000000", "km2"),
        ("area-acre", "4046.8564224", "acre"),
        ("area-square-mile", "2589988.110336", "sqmi"),
    ],
    ("m3", "M3"): [("volume-liter", "0.001", "l L"), ("volume-cubic-meter", "1", "m3")],
    ("kg", "KiloGM"): [
        ("mass-gram", "0.001", "g"),
        ("mass-kilogram", "1", "kg"),
        ("mass-tonne", "1000", "t tonne tonnes"),
        ("mass-pound", "0.45359237", "lb lbs"),
    ],
    ("s", "SEC"): [
        ("duration-second", "1", "sec"),
        ("duration-minute", "60", "min mins"),
        ("duration-hour", "3600", "h"),
        ("duration-day", "86400", ""),
    ],
    ("km_per_h", "KiloM-PER-HR"): [
        ("speed-kilometer-per-hour", "1", "km/h"),
        ("speed-meter-per-second", "3.6", "m/s"),
        ("speed-mile-per-hour", "1.609344", "mph"),
        ("speed-knot", "1.852", "kn"),
    ],
    ("kW", "KiloW"): [("power-kilowatt", "1", "kW"), ("power-megawatt", "1000", "MW")],
    ("percent", "PERCENT"): [("concentr-percent", "1", "%")],
}
QUDT_UNITS = {suffix: f"<http://qudt.org/vocab/unit/{name}>" for suffix, name in _KINDS}


def unit_key(spelling: str) -> str:
    return "".join(spelling.split()).rstrip(".").replace("²", "2").replace("³", "3")


def units_of(locale: Locale) -> dict[str, tuple[str, Decimal]]:
    """The kind and size of each unit, by the `unit_key` of its symbols and of its names here and in English."""
    found = {}
    for (kind, _), units in _KINDS.items():
        for name, size, symbols in units:
            for spelling in [*_names(name, Locale("en")), *_names(name, locale), *symbols.split()]:
                found[unit_key(spelling)] = kind, Decimal(size)
    return found


def _names(unit: str, locale: Locale) -> list[str]:
    # These amounts bring out the plural forms of most languages.
    with suppress(UnknownUnitError):
        phrases = [format_unit(n, unit, length, "0", locale) for n in (1, 2, 5, 11) for length in ("long", "short")]
        return [name for phrase in phrases if (name := phrase.strip("0123456789 \xa0\u202f"))]
    return []
