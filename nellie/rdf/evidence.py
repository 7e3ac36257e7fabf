"""The reasons for and against a pair, and the JSON in which an `evidence` column holds them.

A reason is a sentence for people and a weight: above zero for the pair, below zero against. No decision is read out
of the sentence.
"""

import json
from collections.abc import Iterable, Sequence

import polars as pl

from nellie.reports import Evidence

NO_EVIDENCE = "[]"


def write_evidence(reasons: Iterable[tuple[str, float]]) -> str:
    return json.dumps([{"text": text, "weight": weight} for text, weight in reasons], ensure_ascii=False)


def read_evidence(evidence: str) -> list[Evidence]:
    return [Evidence(reason["text"], reason["weight"]) for reason in json.loads(evidence)]


def in_one_line(evidence: Iterable[Evidence]) -> str:
    return "; ".join(f"{one.text} ({one.weight:+.1f})" for one in evidence)


def reason(text: pl.Expr, weight: pl.Expr) -> pl.Expr:
    """One reason for each row, encoded."""
    return pl.struct(text=text, weight=weight.cast(pl.Float64).round(4)).struct.json_encode()


def listed(reasons: Sequence[pl.Expr]) -> pl.Expr:
    """The evidence made of columns of encoded reasons, where null is no reason."""
    return pl.concat_str(pl.lit("["), pl.concat_str(reasons, separator=",", ignore_nulls=True), pl.lit("]"))


def extended(evidence: pl.Expr, further: pl.Expr) -> pl.Expr:
    """The evidence with one more encoded reason at its end."""
    return listed([evidence.str.slice(1).str.head(-1).replace("", None), further])
