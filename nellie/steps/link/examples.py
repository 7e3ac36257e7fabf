"""Reads example links from a file: RDF, two columns of CSV or TSV, or the Alignment format."""

import re
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from nellie.align.formats.oaei import read_alignment
from nellie.align.stated import DIFFERENT, EQUAL
from nellie.errors import ConfigError
from nellie.rdf import terms
from nellie.rdf.tables import DECISIONS
from nellie.rdf.vocabulary import DIFFERENT_FROM, SAME_AS
from nellie.sources.one_off import is_delimited, read_cells, read_triples
from nellie.sources.settings import SourceSettings

# What precedes a row's id: NELLIE's own namespace for rows, or else all up to the last slash.
_STEM = re.compile(r"^urn:nellie:row:\w+/|^.*/")
_ALIGNMENT = b"knowledgeweb.semanticweb.org/heterogeneity/alignment"


def read_examples(path: Path, left: pl.Series, right: pl.Series) -> tuple[pl.DataFrame, list[str]]:
    """DECISIONS, and warnings. `left` and `right` are the IRIs that the bare ids of a table's rows may stand for."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"The examples in {path} cannot be read: {error.strerror}. Check the path.") from None
    if _ALIGNMENT in content[:5000] and b"Cell" in content and content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<?"):
        return _from_alignment(path, content), []
    # Two IRIs in brackets look like the start of a triple.
    if {".csv", ".tsv"} & {suffix.lower() for suffix in path.suffixes} or is_delimited(path):
        cells, warnings = read_cells(path, header_row=0)
        if cells.width < 2:
            raise ConfigError(f"{path} must have two columns, with the two entities of one example in each row.")
        first, second = cells.select(pl.nth(0, 1)).drop_nulls().get_columns()
        readings = [(_iris(a, left), _iris(b, right)) for a, b in ((first, second), (second, first))]
        ours, theirs = max(readings, key=lambda ends: (ends[0].is_not_null() & ends[1].is_not_null()).sum())
        written = pl.DataFrame({"left": "<" + _bare(first) + ">", "right": "<" + _bare(second) + ">"})
        pairs = pl.concat([pl.DataFrame({"left": ours, "right": theirs}).drop_nulls(), written])
        return pairs.with_columns(same=True).unique(), warnings
    triples, warnings = read_triples("examples", SourceSettings.model_validate({"location": str(path)}))
    links = triples.filter(terms.is_iri(pl.col("s")), terms.is_iri(pl.col("o")))
    # A file of links with some other predicate is taken at its word, but other facts beside owl:sameAs are not links.
    if (identity := links.filter(pl.col("p").is_in([SAME_AS, DIFFERENT_FROM]))).height:
        links = identity
    return links.select(left="s", right="o", same=pl.col("p") != DIFFERENT_FROM), warnings


def _from_alignment(path: Path, content: bytes) -> pl.DataFrame:
    try:
        cells = read_alignment(content)
    except ValueError as error:
        raise ConfigError(f"The examples in {path} cannot be read: {error}. Correct the file.") from None
    rows = [(f"<{a}>", f"<{b}>", relation == EQUAL) for _, a, b, relation, _ in cells if relation in (EQUAL, DIFFERENT)]
    return pl.DataFrame(rows, DECISIONS, orient="row")


def _bare(texts: pl.Series) -> pl.Series:
    return texts.str.strip_prefix("<").str.strip_suffix(">")


def _iris(texts: pl.Series, known: pl.Series) -> pl.Series:
    """The known IRI that each text is or, failing that, the only one that ends in it. Otherwise null."""
    known = known.unique()
    by_end = pl.DataFrame({"iri": known, "end": [unquote(_STEM.sub("", iri[1:-1], count=1)) for iri in known]})
    by_end = by_end.filter(pl.col("end").is_unique()).cast(pl.String)
    whole = "<" + _bare(texts) + ">"
    ended = _bare(texts).replace_strict(by_end["end"], by_end["iri"], default=None, return_dtype=pl.String)
    return whole.zip_with(whole.is_in(known.implode()), ended)
