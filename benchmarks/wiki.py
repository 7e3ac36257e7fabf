"""Loads both wiki exports, and links the Wikipedia sample with DBpedia. Run as `python -m benchmarks.wiki`."""

import gzip
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote

from pyoxigraph import RdfFormat, parse, serialize

from nellie import Project

DATA = Path(__file__).parents[2] / "shared/data"
DBPEDIA = DATA / "link/dbp15k-fr/en.nt.gz"
ARTICLES = "https://en.wikipedia.org/wiki/"
COUNTS = {
    "abstracts": "?s <http://dbpedia.org/ontology/abstract> ?o",
    "infobox values": "?s ?p ?o FILTER CONTAINS(STR(?p), '/property/')",
    "types": "?s a ?o FILTER CONTAINS(STR(?o), '/class/')",
    "category links": "?s <http://www.w3.org/2004/02/skos/core#broader> ?o",
    "synonyms": "?s <http://www.w3.org/2004/02/skos/core#altLabel> ?o",
}


def load(export):
    with TemporaryDirectory() as folder:
        project = Project.init(folder)
        project.add("wiki", export)
        start = time.process_time()
        print(export.name, f"{project.run().triples:,} triples, {time.process_time() - start:.1f} CPU s")
        for name, pattern in COUNTS.items():
            print(f"  {name}: {project.query(f'SELECT (COUNT(*) AS ?n) {{ {pattern} }}')[0]['n']}")


def link():
    """The sample has articles on A, and so has the second source. Its labels are titles, which tells right links."""
    quads = list(parse(gzip.decompress(DBPEDIA.read_bytes()), RdfFormat.N_TRIPLES))
    labels = {quad.subject.value: quad.object.value for quad in quads if quad.predicate.value.endswith("#label")}
    with TemporaryDirectory() as folder:
        project = Project.init(folder)
        project.add("wiki", DATA / "wiki/enwiki-sample.xml.bz2")
        part = Path(folder) / "dbpedia.nt"
        serialize((quad.triple for quad in quads if labels.get(quad.subject.value, "").startswith("A")), part)
        project.add("dbpedia", part)
        print(project.run().pairs[0].note)
        found = {(_title(left), labels.get(str(right))) for left, _, right in project.export("links")}
        pages = project.query(
            "SELECT ?s FROM <urn:nellie:source:wiki> { ?s <http://dbpedia.org/ontology/abstract> ?o }"
        )
    articles = {_title(row["s"]) for row in pages}
    common = articles & set(labels.values())
    of_articles = {(title, label) for title, label in found if title in articles}
    wrong = sorted((title, label) for title, label in of_articles if title != label)
    print(f"{len(common)} articles are in both; {len(of_articles)} were linked, {len(wrong)} wrongly: {wrong}")
    print(f"{len(found - of_articles)} links of categories and other pages, such as {sorted(found - of_articles)[:20]}")


def _title(iri):
    return unquote(str(iri).removeprefix(ARTICLES)).replace("_", " ")


if __name__ == "__main__":
    for path in sorted((DATA / "wiki").iterdir()):
        load(path)
    link()
