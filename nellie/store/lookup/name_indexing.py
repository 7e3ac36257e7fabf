"""Builds the index of names from the fused graph's table."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby
from pathlib import Path

import polars as pl

from nellie.rdf import terms
from nellie.rdf.iris import local_name
from nellie.rdf.vocabulary import SAME_AS, TYPE
from nellie.store.lookup.labels import Naming, Things
from nellie.store.lookup.name_index import name_key

_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE names (id INTEGER PRIMARY KEY, key TEXT, iri TEXT);
CREATE VIRTUAL TABLE postings USING fts5(key, classes, content='', columnsize=0, detail=column, prefix='2 3');
CREATE TABLE words (word TEXT PRIMARY KEY, backwards TEXT, names INTEGER) WITHOUT ROWID;
CREATE TABLE terms (id INTEGER PRIMARY KEY, kind TEXT, iri TEXT, name TEXT, uses INTEGER);
"""
_INDEXES = """
CREATE INDEX by_ending ON words (backwards);
CREATE INDEX by_iri ON terms (iri);
INSERT INTO postings (postings) VALUES ('optimize');
"""


def build_name_index(fused: pl.DataFrame, things: Things, path: Path) -> None:
    stated = fused.filter(terms.is_iri(pl.col("s")), pl.col("p") != SAME_AS)
    typed = stated.filter(terms.is_iri(pl.col("o")), p=TYPE).select(
        subject=terms.bare(pl.col("s")), iri=terms.bare(pl.col("o"))
    )
    classes = typed.group_by("iri").len().sort("iri").with_row_index("id")
    properties = fused.group_by(iri=terms.bare(pl.col("p"))).len().sort("iri").with_row_index("id", classes.height)
    class_words = typed.join(classes, on="iri").group_by("subject").agg(classes=pl.format("c{}", "id").str.join(" "))
    keys = pl.DataFrame(list(_keys(stated, things)), {"key": pl.String, "subject": pl.String}, orient="row")
    # Short names come first, so that the first matches are the closest and SQLite need not rank any.
    names = (
        keys.unique()
        .join(class_words, on="subject", how="left")
        .sort(pl.col("key").str.len_bytes(), "key", "subject")
        .with_row_index("id")
    )
    words = Counter(names["key"].str.split(" ").explode().drop_nulls())
    with closing(sqlite3.connect(path)) as index:
        index.executescript(_SCHEMA)
        index.executemany("INSERT INTO names VALUES (?, ?, ?)", names.select("id", "key", "subject").iter_rows())
        index.executemany(
            "INSERT INTO postings (rowid, key, classes) VALUES (?, ?, ?)",
            names.select("id", "key", "classes").iter_rows(),
        )
        index.executemany(
            "INSERT INTO words VALUES (?, ?, ?)", ((word, word[::-1], words[word]) for word in sorted(words))
        )
        for kind, table in {"class": classes, "property": properties}.items():
            rows = ((number, kind, iri, things.name(iri), uses) for number, iri, uses in table.iter_rows())
            index.executemany("INSERT INTO terms VALUES (?, ?, ?, ?, ?)", rows)
        index.executescript(_INDEXES)


def _keys(stated: pl.DataFrame, things: Things) -> Iterator[tuple[str, str]]:
    """Each key with its thing. One that no property names is known by its other texts and by its IRI."""
    language = terms.language(pl.col("o"))
    texts = stated.filter(pl.col("o").str.ends_with('"') | language.is_not_null())
    naming = [term for term in texts["p"].unique() if things.naming(term[1:-1]) != Naming.NONE]
    named = texts.filter(pl.col("p").is_in(naming))
    rows = pl.concat([named, texts.join(named, on="s", how="anti")]).sort("s")
    columns = terms.bare(pl.col("s")), terms.bare(pl.col("p")), terms.lexical(pl.col("o")), language.alias("language")
    for iri, own in groupby(rows.select(columns).iter_rows(), lambda row: row[0]):
        yield from ((key, iri) for name in things.names(row[1:] for row in own) if (key := name_key(name)))
    for iri in stated.select("s").unique().join(named, on="s", how="anti").select(terms.bare(pl.col("s"))).to_series():
        if key := name_key(local_name(iri)):
            yield key, iri
