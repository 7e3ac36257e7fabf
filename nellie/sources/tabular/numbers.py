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
