"""Stages content as a source, and reads back what came of it."""

from urllib.parse import unquote

import polars as pl
from pyoxigraph import RdfFormat, parse

from nellie.sources.settings import SourceSettings
from nellie.sources.stage import stage_source

XSD = "http://www.w3.org/2001/XMLSchema#"


def stage(folder, location, validator=None, name="a", **settings):
    return stage_source(name, SourceSettings(location=str(location), **settings), folder, folder / ".work", validator)


def stage_content(folder, file, content, **settings):
    (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
    return stage(folder, file, **settings)


def rows(staged):
    """The triples, which must parse strictly and be spelled as Oxigraph spells them."""
    found = {" ".join(row) for row in pl.read_parquet(staged.path).iter_rows()}
    assert found == {str(quad.triple) for quad in parse("".join(f"{row} .\n" for row in found), RdfFormat.N_TRIPLES)}
    return found


def read(folder, file, content, **settings):
    return rows(stage_content(folder, file, content, **settings))


def numbered(count):
    return {f'<http://x.example/e{number}> <http://x.example/n> "{number}"' for number in range(count)}


def ntriples(triples):
    return "".join(f"{triple} .\n" for triple in sorted(triples))


def cells(staged):
    """Each value with its entity and column, all without their namespaces."""
    triples = (row.split(" ", 2) for row in rows(staged))
    return {
        (
            *(unquote(iri[1:-1].rpartition("/")[2]) for iri in (s, p)),
            o.replace(f"<{XSD}", "").removesuffix(">" * ("^^" in o)),
        )
        for s, p, o in triples
        if not p.endswith("#type>")
    }
