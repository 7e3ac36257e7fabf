"""The content document of a source: all that discovery needs to know of it, small enough to cache."""

from dataclasses import dataclass

import polars as pl

from nellie.discover.settings import DiscoverSettings
from nellie.rdf import terms
from nellie.rdf.tables import Source
from nellie.rdf.vocabulary import OWL, RDFS, SAME_AS, SKOS
from nellie.similarity.documents import STOP_WORDS, bags, folded, iri_text, word_pattern

# The start of a long text names its subject; the rest would drown the names in the other values.
_CHARACTERS_READ = 100
_SAMPLE = 2000
_SCRIPTS = ("Latin", "Cyrillic", "Greek", "Arabic", "Hebrew", "Devanagari", "Hangul", "Thai", "Han")
_SCHEMA_TYPES = [f"<{OWL}Class>", f"<{RDFS}Class>", f"<{OWL}ObjectProperty>", f"<{OWL}DatatypeProperty>"]
_BREAKS = list("(),;/|")


@dataclass(frozen=True)
class Content:
    """The three series hold hashes. A phrase is two adjacent words in either order, or a word that stands alone."""

    phrases: pl.Series
    # Whole values of several words, in any order.
    values: pl.Series
    # The IRIs that the source describes or declares identical to its own.
    iris: pl.Series
    # Rows of (document, token, count): of all the text if the measure needs that, else of the sample.
    words: pl.DataFrame
    sample: list[str]
    # None if the source has too few words to be judged by them.
    script: str | None
    is_ontology: bool

    @property
    def is_small(self) -> bool:
        return len(self.sample) < _SAMPLE / 10


def read_content(source: Source, settings: DiscoverSettings) -> Content:
    subjects = source.triples.select(pl.col("s").rle().struct.field("value").alias("s")).filter(
        terms.is_iri(pl.col("s"))
    )
    same = source.triples.filter(pl.col("p").is_in([SAME_AS, f"<{SKOS}exactMatch>"])).select(s="o")
    literals = source.literals.select("o").unique()
    # Identifiers, numbered or hashed, are not names.
    named = subjects.lazy().filter(~pl.col("s").str.contains(r"[/#:](?:[0-9a-fA-F-]{8,}|[A-Za-z_-]{0,8}\d+)/?>$"))
    texts = pl.concat([literals.select(text=terms.lexical(pl.col("o"))), named.select(text=iri_text(pl.col("s")))])
    everything = texts.filter(~pl.col("text").str.contains(r"^(?:-?\d{4}-\d\d(?:-\d\d.*)?$|https?://)")).collect()
    openings = everything.select(pl.col("text").str.head(_CHARACTERS_READ))
    wordy = openings.filter(pl.col("text").str.contains(r"\p{L}{2}"))
    sample = wordy.bottom_k(_SAMPLE, by=pl.col("text").hash()).sort("text")
    counted = sample if settings.measure in ("containment", "embedding") else everything
    declared = source.profile.classes.filter(pl.col("class").is_in(_SCHEMA_TYPES))["instances"].sum()
    return Content(
        *_phrases_and_values(openings),
        iris=pl.concat([subjects, same])["s"].hash().unique(),
        words=bags(counted.with_columns(document=pl.lit(source.name))),
        sample=sample["text"].to_list(),
        script=_script(sample["text"]) if wordy.height * 10 > subjects.height else None,
        is_ontology=declared * 4 > subjects.height,
    )


def _phrases_and_values(texts: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    token, value = pl.col("token"), pl.col("value")
    found = folded(pl.col("text")).str.extract_all(rf"{word_pattern(numbers=True)}|[{''.join(_BREAKS)}]")
    tokens = texts.lazy().with_row_index("value").select(value, token=found).explode("token").drop_nulls()
    # "Paris (Texas)" has two parts, and "Paris" is all of the first.
    is_break = token.is_in(_BREAKS)
    parted = tokens.with_columns(part=(is_break | (value != value.shift())).fill_null(True).cum_sum()).filter(~is_break)
    part = pl.col("part")
    rows = (
        parted.with_columns(alone=part.ne_missing(part.shift()) & part.ne_missing(part.shift(-1)))
        .filter(~token.is_in(sorted(STOP_WORDS)), ~token.str.contains(r"^\d{1,4}$"))
        .select(value, "alone", token.hash())
        .collect(engine="in-memory")
    )
    pairs = rows.select((token + token.shift(-1)).filter(value == value.shift(-1)))
    phrases = pl.concat([pairs, rows.filter("alone").select(token)])
    values = (
        rows.with_columns(value.set_sorted()).group_by("value").agg(token.sum(), pl.len()).filter(pl.col("len") > 1)
    )
    return phrases["token"].unique(), values["token"].unique()


def _script(texts: pl.Series) -> str:
    counts = {script: texts.str.contains(rf"\p{{{script}}}").sum() for script in _SCRIPTS}
    script = max(counts, key=counts.__getitem__)
    return script if counts[script] * 2 > len(texts) else "another script"
