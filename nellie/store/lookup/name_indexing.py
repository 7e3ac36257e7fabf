"""Builds the index of names and codes from the fused graph's table."""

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
from nellie.store.lookup.name_index import NOT_IN_A_CODE, name_key

_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE names (id INTEGER PRIMARY KEY, key TEXT, iri TEXT);
CREATE VIRTUAL TABLE postings USING fts5(key, classes, content='', columnsize=0, detail=column, prefix='2 3');
CREATE TABLE words (word TEXT PRIMARY KEY, backwards TEXT, names INTEGER) WITHOUT ROWID;
CREATE TABLE terms (id INTEGER PRIMARY KEY, kind TEXT, iri TEXT, name TEXT, uses INTEGER);
CREATE TABLE codes (backwards TEXT, iri TEXT, PRIMARY KEY (backwards, iri)) WITHOUT ROWID;
"""
_INDEXES = """
CREATE INDEX by_ending ON words (backwards);
CREATE INDEX by_iri ON terms (iri);
INSERT INTO postings (postings) VALUES ('optimize');
"""
_LONGEST_CODE = 60
# A whole value is a code if it has a digit, is in capitals, or is an e-mail address. A word is if it has a digit.
_IS_CODE = r"[0-9]|^[A-Z._/-]+$|^\S+@\S+$"
_CODE_IN_TEXT = r"[A-Za-z-]*[0-9][A-Za-z0-9-]*"
_SHORTEST_CODE_IN_TEXT = 5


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
        index.executemany("INSERT INTO codes VALUES (?, ?)", _codes(fused).iter_rows())
        index.executescript(_INDEXES)


def _codes(fused: pl.DataFrame) -> pl.DataFrame:
    """Each phone number, id or other code, as its key written backwards, with the thing that has it."""
    s, o, text = pl.col("s"), pl.col("o"), pl.col("text")
    values = fused.filter(terms.is_literal(o)).select("s", text=terms.lexical(o))
    # What a blank node holds, such as a contact point, is found as the thing that it belongs to.
    owners = fused.filter(terms.is_iri(s), terms.is_blank(o)).select(owner="s", s="o")
    values = pl.concat([values.filter(terms.is_iri(s)), values.join(owners, on="s").select(s="owner", text="text")])
    words = values.filter(text.str.contains(" ")).with_columns(text.str.extract_all(_CODE_IN_TEXT)).explode("text")
    # A row's id may be only in its IRI, and that may be an alias.
    pointers = fused.filter(terms.is_iri(s), terms.is_iri(o), p=SAME_AS).select(s="o", text="s")
    ids = pl.concat([fused.filter(terms.is_iri(s)).select(s.unique()).with_columns(text="s"), pointers])
    found = pl.concat(
        [
            values.filter(text.str.len_bytes() <= _LONGEST_CODE, text.str.contains(_IS_CODE)),
            words.filter(text.str.len_bytes().is_between(_SHORTEST_CODE_IN_TEXT, _LONGEST_CODE)),
            ids.with_columns(text.str.extract(r"([^/#:]*)/?>$")).filter(text.str.contains("[0-9]")),
        ]
    )
    key = text.str.to_lowercase().str.replace_all(NOT_IN_A_CODE, "")
    keys = found.select(backwards=key.str.reverse(), iri=terms.bare(s))
    return keys.filter(pl.col("backwards") != "").unique().sort("backwards", "iri")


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
