"""The preprocessing functions of LIMES, on columns of text."""

import re
from collections.abc import Callable

import polars as pl

from nellie.errors import ConfigError
from nellie.link.rules.language.syntax import Step

_LANGUAGE_TAG = r"@[A-Za-z]{2,8}(-[A-Za-z0-9]+)*$"


def without_language(text: pl.Expr) -> pl.Expr:
    return text.str.replace(_LANGUAGE_TAG, "")


def _number(text: pl.Expr) -> pl.Expr:
    """The one number in a text such as "$1,299.00". With none, several or a decimal comma there is no value."""
    one = text.str.extract(r"^\D*?(-?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:[eE][-+]?\d+)?|-?\.\d+)\D*$")
    return one.str.replace_all(",", "", literal=True)


def _converted(formula: Callable[[pl.Expr], pl.Expr]) -> Callable[[pl.Expr], pl.Expr]:
    return lambda text: formula(_number(text).cast(pl.Float64, strict=False)).round(10).cast(pl.String)


_FUNCTIONS: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "nolang": without_language,
    "lowercase": lambda text: text.str.to_lowercase(),
    "uppercase": lambda text: text.str.to_uppercase(),
    "number": _number,
    "cleaniri": lambda text: text.str.replace(r"(?s)^.*[/#]", ""),
    "uriasstring": lambda text: text.str.replace(r"(?s)^.*[/#:](.)", "$1").str.replace_all("_", " ", literal=True),
    "removebraces": lambda text: text.str.replace_all(r"\s*\([^()]*\)|[()]", "").str.strip_chars(),
    "regularalphabet": lambda text: text.str.replace_all(r"[^\p{L}\p{M}\p{N} ]", "").str.strip_chars(),
    "celsius": _converted(lambda degrees: (degrees - 32) * 5 / 9),
    "fahrenheit": _converted(lambda degrees: degrees * 9 / 5 + 32),
}


def preprocess(texts: pl.Series, steps: tuple[Step, ...]) -> pl.Series:
    for step in steps:
        if step.function == "replace":
            # Unlike replace_all, this reads no "$1" in the new text.
            texts = texts.str.replace_many([step.arguments[0]], [step.arguments[1]])
        elif step.function == "regexreplace":
            texts = _regex_replace(texts, *step.arguments).str.strip_chars()
        else:
            texts = pl.select(_FUNCTIONS[step.function](pl.lit(texts))).to_series()
    return texts


def _regex_replace(texts: pl.Series, pattern: str, new: str) -> pl.Series:
    """Java's expressions have both Unicode classes, which only Polars knows, and look-around, which only `re` does."""
    try:
        return texts.str.replace_all(pattern, re.sub(r"\$(\d)", r"${\1}", new))
    except pl.exceptions.ComputeError:
        template = re.sub(r"\$(\d)", r"\\g<\1>", new.replace("\\", "\\\\"))
        try:
            compiled = re.compile(pattern)
            return pl.Series([text and compiled.sub(template, text) for text in texts], dtype=pl.String)
        except re.error as error:
            raise ConfigError(f"regexreplace({pattern},{new}) has a faulty regular expression: {error}") from error
