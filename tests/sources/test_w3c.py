"""The W3C syntax suites, through the reader that users get."""

import tarfile

import pytest
from pyoxigraph import CanonicalizationAlgorithm, Dataset, Quad, RdfFormat, Store, parse

from nellie.errors import SourceError
from tests.sources.staging import ntriples, rows, stage
from tests.support import shared

pytestmark = pytest.mark.slow

SUITES = {
    "rdf-n-triples": ("ntriples", 70),
    "rdf-n-quads": ("nquads", 87),
    "rdf-turtle": ("turtle", 313),
    "rdf-trig": ("trig", 356),
    "rdf-xml": ("rdfxml", 166),
}
# Oxigraph writes every namespace in scope into an rdf:XMLLiteral, where these two expect only those that it uses.
EXCLUDED = {"rdf-xml": {"xml-canon/test001.rdf", "xml-canon/test002.rdf"}}
ENTRIES = """
PREFIX mf: <http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#>
PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
SELECT * {
  [] mf:entries/rdf:rest*/rdf:first ?test .
  ?test a ?kind; mf:action ?file OPTIONAL { ?test mf:result ?result }
}
"""


def canonical(quads):
    """As one graph, which is what a source is."""
    dataset = Dataset(Quad(quad.subject, quad.predicate, quad.object) for quad in quads)
    dataset.canonicalize(CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


def passes(folder, file, base, syntax, kind, result):
    """A valid file is read with no settings, so that its format is detected. An invalid one is read strictly."""
    try:
        if "Negative" in kind:
            stage(folder, file, base=base, format=syntax, strict=True)
            return False
        staged = stage(folder, file, base=base)
    except SourceError:
        return "Negative" in kind
    found = canonical(parse(ntriples(rows(staged)), RdfFormat.N_TRIPLES))
    expected = result or (file if syntax in ("ntriples", "nquads") else None)
    return not staged.warnings and (not expected or found == canonical(parse(path=folder / expected)))


@pytest.mark.parametrize("suite", SUITES)
def test_suite(suite, tmp_path):
    with tarfile.open(shared("data/w3c/rdf-tests.tar.gz")) as archive:
        archive.extractall(tmp_path, [entry for entry in archive if f"/{suite}/" in entry.name], filter="data")
    folder, base = tmp_path / "rdf/rdf11" / suite, f"https://w3c.github.io/rdf-tests/rdf/rdf11/{suite}/"
    manifest = Store()
    manifest.load(path=folder / "manifest.ttl", base_iri=base)
    (syntax, size), entries, failed = SUITES[suite], list(manifest.query(ENTRIES)), set()
    for entry in entries:
        file, result = (entry[name] and entry[name].value.removeprefix(base) for name in ("file", "result"))
        if not passes(folder, file, base + file, syntax, entry["kind"].value, result):
            failed.add(file)
    assert len(entries) == size
    assert failed == EXCLUDED.get(suite, set())
