"""Loading a table in each format against the same data as N-Triples: python -m benchmarks.load_tables [ROWS] [URL]

With the URL of a PostgreSQL database in which it may replace the table nellie_people, it measures that too. Each load
runs in a process of its own, into an empty store on disk: staging, keeping the rows, and writing the store.
"""

import json
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import polars as pl

from benchmarks.measuring import measure
from nellie import Project
from nellie.config import load_settings
from nellie.reports import RunReport
from nellie.sources.settings import SourceSettings
from nellie.sources.stage import stage_source
from nellie.steps.context import Run
from nellie.steps.load.sources import load_sources
from nellie.steps.options import RunOptions
from nellie.store.on_disk import LiveStore
from nellie.store.transaction import transaction
from nellie.system.progress import silent
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace

TARGET = 1.5
COLUMNS = "id integer PRIMARY KEY, name text, city text, born date, balance numeric"


def people(rows):
    number = pl.int_range(1, rows + 1)
    return pl.select(
        id=number,
        name=pl.format("Person {} of somewhere", number.hash(1) % 10**10),
        city=pl.format("Town {}", number.hash(2) % 5000),
        born=(number.hash(3) % 20_000).cast(pl.Int32).cast(pl.Date),
        balance=((number.hash(4) % 10**6) / 100).round(2),
    )


def write_sources(frame, folder, url):
    """The location of each format, N-Triples first."""
    frame.write_csv(folder / "a.csv")
    frame.write_parquet(folder / "a.parquet")
    frame.write_ndjson(folder / "a.jsonl")
    frame.write_json(folder / "a.json")
    with closing(sqlite3.connect(folder / "a.sqlite")) as connection, connection:
        connection.execute(f"CREATE TABLE people ({COLUMNS})")
        connection.executemany("INSERT INTO people VALUES (?, ?, ?, ?, ?)", frame.cast({"born": pl.String}).iter_rows())
    staged = stage_source("a", SourceSettings(location="a.parquet"), folder, folder / "work")
    triples = pl.read_parquet(staged.path).sort("s")
    triples.write_csv(folder / "a.nt", include_header=False, separator=" ", line_terminator=" .\n", quote_style="never")
    places = {suffix: folder / f"a.{suffix}" for suffix in ("nt", "csv", "parquet", "jsonl", "json", "sqlite")}
    if url:
        import psycopg

        with psycopg.connect(url) as connection:
            connection.execute(f"DROP TABLE IF EXISTS nellie_people; CREATE TABLE nellie_people ({COLUMNS})")
            with connection.cursor().copy("COPY nellie_people FROM STDIN (FORMAT csv, HEADER)") as copy:
                copy.write((folder / "a.csv").read_bytes())
        places["postgresql"] = url
    return places


def load(location):
    with tempfile.TemporaryDirectory() as folder:
        Project.init(folder).add("a", location, **({"tables": ["nellie_people"]} if "://" in location else {}))
        workspace = Workspace(Path(folder))
        cache, settings = Cache(workspace.cache), load_settings(workspace.config)
        wall, cpu = time.perf_counter(), time.process_time()
        with transaction(workspace, LiveStore(workspace.folder / "store"), cache) as store:
            run = Run(workspace, settings, RunOptions(), store, cache, silent, RunReport(""), False)
            load_sources(run)
            store.written()
            figures = {"seconds": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
        assert not run.report.errors, run.report.errors
    print(json.dumps({**figures, "triples": run.report.sources[0].triples}))


def main(rows=1_000_000, url=None):
    with tempfile.TemporaryDirectory() as folder:
        baseline = None
        for name, place in write_sources(people(int(rows)), Path(folder), url).items():
            done = measure(sys.executable, "-m", "benchmarks.load_tables", "load", place)
            figures = done.result
            baseline = baseline or figures
            wall, cpu = (figures[key] / baseline[key] for key in ("seconds", "cpu"))
            print(
                f"{name:10} {figures['triples']:,} triples {figures['seconds']:6.1f} s ({wall:.2f} x, target {TARGET}) "
                f"{figures['cpu']:6.1f} s CPU ({cpu:.2f} x) {done.peak_gb:.1f} GB",
                flush=True,
            )


if __name__ == "__main__":
    load(sys.argv[2]) if sys.argv[1:2] == ["load"] else main(*sys.argv[1:])
