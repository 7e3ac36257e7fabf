"""What tests in every folder need: the shared data, small sources, and the command as a process."""

import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from pyoxigraph import NamedNode, Quad, RdfFormat, Store, parse

from nellie.rdf.tables import TRIPLES, Source
from nellie.rdf.vocabulary import source_graph
from nellie.store.profile import profile_graph

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
PREFIXES = """
@prefix a: <http://a.example/> . @prefix b: <http://b.example/> . @prefix c: <http://c.example/> .
@prefix x: <http://x.example/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
"""


def require(present, what):
    """Skip where something optional is absent, except in CI, which must have everything."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared(path):
    require((SHARED / path).exists(), f"../shared/{path}")
    return SHARED / path


def score(task, result):
    scorer = [sys.executable, shared("tools/score.py"), task, result]
    return json.loads(subprocess.run(scorer, capture_output=True, check=True).stdout)


def nellie(*arguments, cwd=None, expect=0, env=None):
    """Run the command line and check its exit code."""
    done = subprocess.run(
        [sys.executable, "-m", "nellie", *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "PYTHONPATH": str(ROOT), **(env or {})},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    return done


def source_from_turtle(name, turtle):
    return _source(name, PREFIXES + turtle, RdfFormat.TURTLE)


def source_from_dump(name, path):
    syntax = RdfFormat.RDF_XML if ".owl" in path.suffixes else RdfFormat.N_TRIPLES
    return _source(name, gzip.decompress(path.read_bytes()), syntax)


def _source(name, content, syntax):
    store = Store()
    # Unlike a load, this keeps the labels of blank nodes, so that a dump's table is the same every time.
    graph = NamedNode(source_graph(name)[1:-1])
    store.bulk_extend(Quad(*quad.triple, graph) for quad in parse(content, syntax, base_iri="http://x.example/"))
    rows = [(str(quad.subject), str(quad.predicate), str(quad.object)) for quad in store]
    triples = pl.DataFrame(rows, TRIPLES, orient="row").sort("s", "p", "o")
    return Source(name, triples, profile_graph(store, source_graph(name)))
