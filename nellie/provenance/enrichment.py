"""Records of what enrichment did: each step, each triple that one added, and each IRI that one renamed or linked."""

from collections.abc import Sequence

import polars as pl

from nellie.enrich.graph import Graph
from nellie.enrich.settings import Step
from nellie.provenance.records import RECORD_PREFIX, named_records
from nellie.rdf import terms
from nellie.rdf.evidence import listed, reason
from nellie.rdf.vocabulary import NELLIE, RDF, TYPE, XSD

_SUBJECT = f"<{RDF}subject>"
_STEP = pl.format(f"{RECORD_PREFIX}enrichment-step:{{}}>", "step")


def enrichment_records(steps: Sequence[Step], graph: Graph) -> pl.DataFrame:
    """In the terms of the finished graph. A renamed triple needs no record: the pointers trace it to its source."""
    names = {number: f"enrichment step {number} ({step.step})" for number, step in enumerate(steps, 1)}
    name = pl.col("step").replace_strict(names, return_dtype=pl.String)
    triples, pointers = (part.filter(pl.col("step").is_not_null()) for part in (graph.triples, graph.pointers))
    of_triples = {
        _SUBJECT: pl.col("s"),
        f"<{RDF}predicate>": pl.col("p"),
        f"<{RDF}object>": pl.col("o"),
        f"<{NELLIE}step>": _STEP,
        f"<{NELLIE}reason>": terms.literal(name + ": " + pl.col("evidence")),
    }
    # These have the fields of a link, so that `explain` can follow them.
    of_pointers = {
        _SUBJECT: pl.col("alias"),
        f"<{RDF}object>": pl.col("canonical"),
        f"<{NELLIE}step>": _STEP,
        f"<{NELLIE}method>": terms.literal(name),
        f"<{NELLIE}confidence>": terms.literal(pl.col("confidence").round(4), f"{XSD}decimal"),
        f"<{NELLIE}evidence>": terms.literal(listed([reason(pl.col("evidence"), pl.lit(1))])),
    }
    return pl.concat(
        [
            _step_records(steps),
            named_records(triples, "Enrichment", ["s", "p", "o"], of_triples),
            named_records(pointers.filter("renamed"), "Renaming", ["alias"], of_pointers),
            named_records(pointers.filter(~pl.col("renamed")), "ReferenceLink", ["alias"], of_pointers),
        ]
    )


def renamed_iris(provenance: pl.DataFrame) -> pl.Series:
    renamings = provenance.filter(p=TYPE, o=f"<{NELLIE}Renaming>")["s"]
    return provenance.filter(pl.col("s").is_in(renamings.implode()), p=_SUBJECT)["o"]


def _step_records(steps: Sequence[Step]) -> pl.DataFrame:
    table = pl.DataFrame({"settings": [step.model_dump_json(exclude_defaults=True) for step in steps]})
    fields = {
        TYPE: pl.lit(f"<{NELLIE}EnrichmentStep>"),
        f"<{NELLIE}position>": terms.literal(pl.col("step"), f"{XSD}integer"),
        f"<{NELLIE}settings>": terms.literal(pl.col("settings")),
    }
    numbered = table.with_row_index("step", 1)
    return pl.concat(numbered.select(s=_STEP, p=pl.lit(name), o=value) for name, value in fields.items())
