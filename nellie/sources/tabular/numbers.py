"""Reads numbers as spreadsheets write them, with either decimal mark and any grouping of thousands."""

import polars as pl

_GROUPS = " \xa0\u202f\u2009'’"


def number(text: pl.Expr, mark: str) -> pl.Expr:
    """The number in XSD's spelling, or null where the text is no number with this decimal mark."""
    group = f"[{_GROUPS}{',' if mark == '.' else '.'}]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+|[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}})"
    pattern = rf"^[-+−]?(?:{whole}(?:[{mark}][0-9]+)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?$"
    plain = text.str.replace_all(group, "").str.replace_many([",", "−"], [".", "-"]).str.strip_prefix("+")
    return pl.when(text.str.contains(pattern)).then(plain)


def is_code(text: pl.Expr) -> pl.Expr:
    """Digits that a number would change or that name something: 007, +441632, 12E4, a 20-digit account."""
    return text.str.contains(r"^(0[0-9]|\+[0-9 ]{7,}$|[0-9]{19,}$|[0-9]+[eE][0-9]+$|[0-9]{3} [0-9]{3} [0-9]{3}$)")


def with_leading_minus(text: pl.Expr) -> pl.Expr:
    """A column in which an accountant's (42.10) and 42.10- are -42.10.

    (1999) and 1999- stay as they are, and so do whole numbers in a column with no other numbers: those are notes.
    """
    digits = f"[0-9][0-9.,{_GROUPS}]*"
    amount = text.str.extract(rf"^\(({digits})\)$").fill_null(text.str.extract(f"^({digits})[-−]$"))
    among_numbers = text.str.contains(f"^{digits}$").any()
    is_amount = amount.str.contains("[.,][0-9]") | (among_numbers & ~amount.str.contains("^((1[5-9]|20)..$|0)"))
    return pl.when(is_amount).then("-" + amount).otherwise(text)
