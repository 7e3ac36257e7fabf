import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pyoxigraph import Literal, NamedNode

from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import UNTYPED, XSD
from nellie.store.canonical import canonical_triples
from nellie.store.graphs import Difference, read_graph
from nellie.store.profile import profile_table
from nellie.store.writer import Writer
from nellie.system.progress import silent
from tests.support import shared, source_from_dump, source_from_turtle

DATATYPES = ["integer", "int", "decimal", "double", "float", "boolean", "date", "gYear", "dateTime", "duration"]
SPELLINGS = st.from_regex(
    r"[+-]?[0-9]{1,22}(\.[0-9]{0,20})?|[0-9]{4}-[01][0-9]-[0-3][0-9]Z?|P[0-9]{2}M", fullmatch=True
)
LITERALS = st.one_of(
    st.builds(Literal, st.text() | st.sampled_from([r"\u0022 } }", "\\", "\uffff"])),
    st.builds(lambda text, kind: Literal(text, datatype=NamedNode(XSD + kind)), SPELLINGS, st.sampled_from(DATATYPES)),
)


@pytest.mark.slow
@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(LITERALS, max_size=30))
def test_a_table_spells_literals_as_the_store_gives_them_back(tmp_path_factory, literals):
    rows = [
        (f"_:b{number}" if number % 2 else f"<x:{number}>", "<x:p>", str(one)) for number, one in enumerate(literals)
    ]
    table, writer = (
        pl.DataFrame(rows, TRIPLES, orient="row"),
        Writer(*map(tmp_path_factory.mktemp, ("store", "scratch")), silent),
    )
    writer.load("<x:graph>", table.lazy())
    assert set(read_graph(writer.finished(), "<x:graph>").rows()) == set(canonical_triples(table).rows())
    writer.write("<x:graph>", Difference(table.clear(), canonical_triples(table)))
    assert len(writer.finished()) == 0


@settings(derandomize=True, deadline=None)
@given(st.text())
def test_text_survives_being_a_term(text):
    term = pl.select(terms.literal(pl.lit(text))).item()
    assert term == str(Literal(text))
    assert pl.select(terms.lexical(pl.lit(term))).item() == text


def test_the_profile_counts_undeclared_classes_and_untyped_entities():
    profile = source_from_turtle(
        "a",
        """x:Town rdfs:subClassOf x:Place . a:1 a x:Town ; x:name 'Ely', 'Elig' . a:2 a x:Town .
           a:3 a x:Place . a:4 x:name 'Ely' .""",
    ).profile
    town, place, name = (f"<http://x.example/{local}>" for local in ("Town", "Place", "name"))
    assert profile.classes.rows() == [(place, 1, False), (town, 2, True), (UNTYPED, 2, True)]
    assert profile.coverage.filter(property=name).rows() == [(town, name, 1, 0.5), (UNTYPED, name, 1, 0.5)]
    assert profile.literals.rows() == [(name, 3, 2)]


@pytest.mark.parametrize(
    "dump", ["link/doremus-ht/left.nt.gz", "link/spimbench/right.nt.gz", "schema/cmt-ekaw/ekaw.owl.gz"]
)
def test_a_table_gives_the_profile_that_sparql_gives(dump):
    source = source_from_dump("a", shared(f"data/{dump}"))
    for part, table in vars(profile_table(source.triples)).items():
        assert_frame_equal(table, getattr(source.profile, part))
