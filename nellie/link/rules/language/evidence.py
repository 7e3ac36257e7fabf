"""Says in words why a specification links a pair: each measure's score, and the values that gave it."""

from collections.abc import Iterator

import polars as pl

from nellie.link.rules.language.execution import Executor
from nellie.link.rules.language.syntax import Atom, Specification
from nellie.rdf.evidence import reason
from nellie.similarity.comparison import reaches

_LONGEST_VALUE = 80


def measure_items(executor: Executor, specification: Specification, matches: pl.DataFrame) -> list[pl.Series]:
    """A measure that is met weighs its score, against the link if it is subtracted. One that is not weighs nothing."""
    items = []
    for atom, sign in dict.fromkeys(_signed_atoms(specification, 1)):
        found = executor.similarity(atom).best_values(matches["left"].to_numpy(), matches["right"].to_numpy())
        table = pl.DataFrame(dict(zip(("score", "ours", "theirs"), found, strict=True)))
        met = pl.lit(pl.Series(reaches(found[0], atom.threshold)))
        wanted = f"{atom.threshold:g}"
        verdict = pl.when(met).then(pl.lit(f", at least {wanted}")).otherwise(pl.lit(f", below {wanted}"))
        text = pl.concat_str(
            pl.lit(f"{atom.call()} is "),
            pl.col("score").round_sig_figs(3).cast(pl.String).str.strip_suffix(".0"),
            verdict if atom.threshold else pl.lit(""),
            pl.format(": {} and {}", _quoted(pl.col("ours")), _quoted(pl.col("theirs"))),
        ).fill_null(f"{atom.call()} lacks a value to compare")
        items.append(table.select(reason(text, pl.when(met).then(pl.col("score") * sign).otherwise(0))).to_series())
    return items


def compared_properties(executor: Executor, specification: Specification) -> list[list[str]]:
    """For each measure, the properties that it reads on either side."""
    return [
        sorted(executor.left.read_by(atom.left) | executor.right.read_by(atom.right))
        for atom, _ in dict.fromkeys(_signed_atoms(specification, 1))
    ]


def _quoted(value: pl.Expr) -> pl.Expr:
    short = pl.when(value.str.len_chars() > _LONGEST_VALUE).then(value.str.head(_LONGEST_VALUE - 1) + "…")
    return '"' + short.otherwise(value) + '"'


def _signed_atoms(specification: Specification, sign: int) -> Iterator[tuple[Atom, int]]:
    if isinstance(specification, Atom):
        yield specification, sign
    else:
        for place, part in enumerate(specification.parts):
            yield from _signed_atoms(part, -sign if specification.operator == "MINUS" and place else sign)
