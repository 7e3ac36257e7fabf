"""The server on RDF 1.2 data, and on duplicates within one source."""

import pytest

from tests.projects import make_project
from tests.servers import served

pytestmark = pytest.mark.slow

NOTE = "http://a.example/note"


def test_a_format_that_cannot_hold_triple_terms_answers_406_and_pages_name_members(tmp_path):
    filler = "".join(f"a:0 x:text '{number} {'x' * 1000}' ." for number in range(400))
    turtle = "a:1 x:at 'Hull' ~ a:note {| x:since 2001 |} . a:2 x:at 'York' ; owl:sameAs a:1 ."
    make_project(tmp_path, "[serve]\nworkers = 1", a=filler + turtle).run()
    with served(tmp_path) as server:
        for path, asked in [
            ("/sparql", {"query": "CONSTRUCT { ?s ?p ?o } { ?s ?p ?o } ORDER BY ?s"}),
            ("/store", {"graph": "urn:nellie:fused"}),
            ("/entity", {"iri": NOTE}),
        ]:
            refused = server.get(path, **asked, format="jsonld")
            assert (refused.status_code, refused.text[:19]) == (406, "JSON-LD cannot hold")
            assert "<<(" in server.get(path, **asked, format="turtle").text
        assert "Hull at Hull" in server.get("/entity", iri=NOTE).text
        assert "<small>2 in</small>" in server.get("/entity", iri="http://a.example/1").text
