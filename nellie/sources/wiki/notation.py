"""Reads numbers, quantities and dates as a language writes them. The conventions come from CLDR, through Babel."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache

from babel import Locale, UnknownLocaleError
from babel.numbers import get_decimal_symbol

from nellie.sources.wiki.units import unit_key, units_of

_SPACES = " \xa0\u202f\u2009'’"
_AMOUNT = re.compile(rf"([-−]?[0-9](?:[0-9.,]|[{_SPACES}](?=[0-9]{{3}}))*)\s*((?:[^\W\d]|[%/. ]|(?<=m)[23]\b)*),?\s*")
_DATE_PART = re.compile(r"[0-9]+|[^\s0-9,./-]+")
_TIME_OF_DAY = re.compile(r",?\s+[0-9]{1,2}:[0-9]{2}\b.*")
_ORDINAL_ENDINGS = {"st", "nd", "rd", "th", "of", "er", "º", "°", "года", "року", "roku"}
_LONGEST = 80


class Notation:
    def __init__(self, locale: Locale) -> None:
        self._mark = get_decimal_symbol(locale)
        self._units = units_of(locale)
        self._months = {
            name.casefold().rstrip(".").split()[-1]: number
            for names in (Locale("en").months, locale.months)
            for context in ("format", "stand-alone")
            for width in ("abbreviated", "wide")
            for number, name in names[context][width].items()
            if not any(map(str.isdigit, name))
        }
        # What a long date has besides its numbers and month: "de", "年".
        written = re.sub(r"'([^']*)'|[A-Za-z]", r" \1 ", locale.date_formats["long"].pattern)
        self._fillers = _ORDINAL_ENDINGS | {word.casefold() for word in _DATE_PART.findall(written)}
        self._day_first = locale.date_formats["short"].pattern.startswith("d")

    def number(self, text: str) -> Decimal | None:
        """Also in the notation of programs, which templates ask for, where that cannot be mistaken."""
        text = _ascii_digits(text).replace("−", "-")
        for mark in (self._mark, "."):
            group = f"[{_SPACES}{',' if mark == '.' else '.'}]"
            whole = rf"0|[1-9][0-9]{{0,17}}|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}}){{0,4}}{group}[0-9]{{3}}"
            if re.fullmatch(rf"-?(?:{whole})(?:[{mark}][0-9]{{1,12}})?", text):
                return Decimal(re.sub(group, "", text).replace(mark, "."))
        return None

    def spelled(self, plain_number: str) -> str:
        """A number that a template was given, as the page shows it."""
        is_plain = re.fullmatch(r"-?[0-9]+\.[0-9]+", plain_number)
        return plain_number.replace(".", self._mark) if is_plain else plain_number

    def quantity(self, text: str) -> tuple[Decimal, str] | None:
        """The amount in the standard unit of its kind, and that kind. Parts add up, as in 5 ft 11 in."""
        text, total, kinds, end = _ascii_digits(text), Decimal(0), set(), 0
        while end < len(text) <= _LONGEST:
            part = _AMOUNT.match(text, end)
            amount, unit = (self.number(part[1]), self._units.get(unit_key(part[2]))) if part else (None, None)
            if part is None or amount is None or unit is None:
                return None
            size = amount * unit[1]
            # A second part that is no smaller repeats the first in another unit, or is another value.
            if end and not 0 <= size < total / 2:
                return None
            total, end = total + size, part.end()
            kinds.add(unit[0])
        return (total, kinds.pop()) if len(kinds) == 1 else None

    def date(self, text: str) -> str | None:
        """As YYYY-MM-DD or YYYY-MM. A time of day is passed over."""
        if len(text) > _LONGEST:
            return None
        words = _DATE_PART.findall(_TIME_OF_DAY.sub("", _ascii_digits(text)).casefold())
        parts = [word for word in words if word not in self._fillers]
        numbers = [part for part in parts if part.isascii() and part.isdecimal()]
        months = [self._months[part] for part in parts if part in self._months]
        if len(numbers) + len(months) < len(parts):
            return None
        if len(months) == 1 and 1 <= len(numbers) <= 2:
            year, *day = sorted(numbers, key=len, reverse=True)
            return _iso(year, months[0], *map(int, day))
        if months or not (len(numbers) == 3 or (len(numbers) == 2 and len(parts) < len(words))):
            return None
        return self._numeric_date(numbers, text)

    def _numeric_date(self, numbers: list[str], text: str) -> str | None:
        if len(numbers[0]) >= 3:
            return _iso(numbers[0], *map(int, numbers[1:])) if max(map(len, numbers[1:])) <= 2 else None
        if len(numbers) < 3 or len(numbers[2]) != 4:
            return None
        first, second = int(numbers[0]), int(numbers[1])
        if self._day_first or "." in text or first > 12:
            return _iso(numbers[2], second, first)
        # English has both orders, so 4/5/1912 stays text.
        return _iso(numbers[2], first, second) if second > 12 or first == second else None


@cache
def notation_of(language: str) -> Notation:
    """English for a language that CLDR does not know."""
    with suppress(ValueError, UnknownLocaleError):
        return Notation(Locale.parse(language.partition("-")[0]))
    return Notation(Locale("en"))


def _iso(year: str, month: int, day: int | None = None) -> str | None:
    if len(year) in (3, 4):
        with suppress(ValueError, OverflowError):
            return date(int(year), month, 1 if day is None else day).isoformat()[: 7 if day is None else 10]
    return None


def _ascii_digits(text: str) -> str:
    return text if text.isascii() else re.sub(r"\d", lambda digit: str(unicodedata.decimal(digit[0])), text)
