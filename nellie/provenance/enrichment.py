"""Records of what enrichment did: each step, each triple that one added, and each IRI that one renamed."""

from collections.abc import Sequence

import polars as pl

from nellie import terms
from nellie.enrich.graph import Graph
from nellie.enrich.settings import Step
from nellie.provenance.records import RECORD_PREFIX, named_records
from nellie.vocabulary import NELLIE, RDF, SAME_AS, TYPE, XSD

_RENAMED = "renamed"
_STEP = pl.format(f"{RECORD_PREFIX}enrichment-step:{{}}>", "step")


def enrichment_records(steps: Sequence[Step], graph: Graph) -> pl.DataFrame:
    """In the terms of the finished graph. A renamed triple needs no record: the pointers trace it to its source."""
    names = {number: f"enrichment step {number} ({step.step})" for number, step in enumerate(steps, 1)}
    made = pl.col("step").is_not_null()
    pointers = graph.pointers.filter(made).select(
        s="alias", p=pl.lit(SAME_AS), o="canonical", step="step", evidence=pl.col("evidence").fill_null(_RENAMED)
    )
    fields = {
        f"<{RDF}subject>": pl.col("s"),
        f"<{RDF}predicate>": pl.col("p"),
        f"<{RDF}object>": pl.col("o"),
        f"<{NELLIE}step>": _STEP,
        f"<{NELLIE}reason>": terms.literal(pl.col("step").replace_strict(names) + ": " + pl.col("evidence")),
    }
    added = pl.concat([graph.triples.filter(made), pointers])
    return pl.concat([_step_records(steps), named_records(added, "Enrichment", ["s", "p", "o"], fields)])


def renamed_iris(provenance: pl.DataFrame) -> pl.Series:
    is_renaming = pl.col("o").str.contains(rf'^"enrichment step \d+ \(\w+\): {_RENAMED}"$')
    renamings = provenance.filter(p=f"<{NELLIE}reason>").filter(is_renaming)["s"]
    return provenance.filter(pl.col("s").is_in(renamings.implode()), p=f"<{RDF}subject>")["o"]


def _step_records(steps: Sequence[Step]) -> pl.DataFrame:
    table = pl.DataFrame({"settings": [step.model_dump_json(exclude_defaults=True) for step in steps]})
    fields = {
        TYPE: pl.lit(f"<{NELLIE}EnrichmentStep>"),
        f"<{NELLIE}position>": terms.literal(pl.col("step"), f"{XSD}integer"),
        f"<{NELLIE}settings>": terms.literal(pl.col("settings")),
    }
    numbered = table.with_row_index("step", 1)
    return pl.concat(numbered.select(s=_STEP, p=pl.lit(name), o=value) for name, value in fields.items())
