"""Takes in what one of Oxigraph's parsers yields."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice

import polars as pl
from pyoxigraph import Quad, RdfFormat, Triple, parse, serialize

from nellie.errors import SourceError
from nellie.rdf.tables import TRIPLES
from nellie.sources import limits
from nellie.sources.files.decoding import too_long
from nellie.sources.intake import BadShare, Intake
from nellie.sources.repairs import OnRepair, is_clean, repair_term
from nellie.sources.syntaxes.ntriples import parser_message, serialised_triples

_BATCH = 50_000


def take_valid(quads: Iterator[Quad], label: str, intake: Intake) -> None:
    while text := serialize(islice(quads, _BATCH), format=RdfFormat.N_QUADS):
        intake.add(serialised_triples(text, label))


def take_lenient(quads: Iterable[Quad], label: str, base: str, intake: Intake) -> None:
    """For a parser that lets invalid IRIs and language tags through."""
    rows = ((str(quad.subject), str(quad.predicate), _spelled(quad.object)) for quad in quads)
    bad, count = BadShare(label, "triple", intake), 0
    while batch := list(islice(rows, _BATCH)):
        triples = pl.DataFrame(batch, TRIPLES, orient="row")
        intake.add(repair_triples(triples, count, label, base, intake, bad))
        count += len(batch)
    bad.check(count)


def repair_triples(
    triples: pl.DataFrame, offset: int, label: str, base: str, intake: Intake, bad: BadShare
) -> pl.DataFrame:
    """Valid triples from triples whose terms may have faults. `offset` triples came before them."""
    if triples.select((pl.col("o").str.len_bytes() > limits.LINE_BYTES).any()).item():
        raise too_long(label)
    shaped = ~pl.col("s").str.starts_with('"') & pl.col("p").str.starts_with("<")
    clean = triples.select(pl.all_horizontal(shaped, *(is_clean(pl.col(end)) for end in "spo"))).to_series()
    repaired = []
    for number, *terms in triples.with_row_index(offset=offset + 1).filter(~clean).iter_rows():
        try:
            repaired.append(_repair_triple(terms, base, partial(intake.repair, f"{label}, triple {number}")))
        except ValueError as error:
            bad.reject(number, str(error), " ".join([*terms, "."]))
    return pl.concat([triples.filter(clean), pl.DataFrame(repaired, TRIPLES, orient="row")])


@contextmanager
def reporting_syntax(label: str, syntax: str) -> Iterator[None]:
    try:
        yield
    except SyntaxError as error:
        place = f"{label}, line {error.lineno}" if error.lineno else label
        raise SourceError(
            f"{place} is not valid {syntax}: {parser_message(error)}. Correct it and run again."
        ) from error
    except MemoryError as error:
        if "buffer" not in str(error):
            raise
        raise too_long(label) from error


def _spelled(term: object) -> str:
    return f"<<( {term} )>>" if isinstance(term, Triple) else str(term)


def _repair_triple(terms: list[str], base: str, on_repair: OnRepair) -> list[str]:
    subject, predicate, term = terms
    if subject.startswith(('"', "<<(")) or not predicate.startswith("<"):
        raise ValueError("not an RDF triple")
    if not term.startswith("<<("):
        return [repair_term(term, base, on_repair) for term in terms]
    try:
        (quad,) = parse(f"_:s <a:p> {term} .", RdfFormat.N_TRIPLES)
    except SyntaxError as error:
        raise ValueError(parser_message(error)) from None
    return [repair_term(subject, base, on_repair), repair_term(predicate, base, on_repair), _spelled(quad.object)]
