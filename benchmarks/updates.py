"""What updates cost on generated people: python -m benchmarks.updates [ENTITIES] [--registers]"""

import argparse
import tempfile
import time
from pathlib import Path

import polars as pl
import requests

from benchmarks.first_run import generate
from benchmarks.measuring import nellie_run, new_project
from tests.servers import eventually, served

ADDRESS = r"/(street|address|town|city|phone|tel\w*)>$"
FAMILY_NAME = r"/(familyName|lastName|surname)>$"


def triples_of(dump):
    terms = pl.col("line").str.strip_suffix(" .").str.splitn(" ", 3).struct.rename_fields(["s", "p", "o"])
    return pl.read_lines(dump).select(terms.struct.unnest())


def change_a_hundredth(dump):
    """Every hundredth person has moved, got a new name, or gone."""
    turn, p = pl.col("s").rank("dense") % 300, pl.col("p")
    changes = ((turn == 100) & p.str.contains(ADDRESS)) | ((turn == 200) & p.str.contains(FAMILY_NAME))
    another = pl.col("o").shift().over("p")
    edited = triples_of(dump).with_columns(o=pl.coalesce(pl.when(changes).then(another), "o")).filter(turn != 0)
    edited.write_csv(dump, include_header=False, separator=" ", line_terminator=" .\n", quote_style="never")


def seconds_until_visible(server, changes, streets, number):
    marker = f"patched {number}"
    rows = [f'A {s} {p} "{marker}" .' for s, p, _ in streets.slice(100 * number, 100).rows()]
    (changes / ".draft").write_text("\n".join(["TX .", *rows, "TC .", ""]))
    (changes / ".draft").rename(changes / f"{number:06}.rdfp")
    start = time.perf_counter()
    ask = {"query": f'ASK {{ ?s ?p "{marker}" }}'}
    eventually(lambda: "true" in requests.get(f"{server.url}/sparql", ask).text)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("entities", nargs="?", type=int, default=100_000)
    parser.add_argument("--registers", action="store_true", help="generate with ../shared/tools/registers.py")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        generate(options.entities, folder, options)
        project = new_project(folder / "project", [folder / "a.nt", folder / "b.nt"])
        (changes := project / "changes").mkdir()
        config = project / "nellie.toml"
        config.write_text(config.read_text().replace("[sources.a]", '[sources.a]\nchanges = "changes"\nevery = "1s"'))
        first = nellie_run(project)
        print(f"first run     {first.seconds:6.1f} s, {first.cpu_seconds:.1f} CPU s")
        print(f"no change     {nellie_run(project).seconds:6.2f} s")
        change_a_hundredth(folder / "b.nt")
        update = nellie_run(project)
        print(f"1% changed    {update.seconds:6.1f} s, {update.cpu_seconds:.1f} CPU s", end="")
        print(f"  {update.seconds / first.seconds:.0%} of the first run")
        print("   ", ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in update.result["stage_seconds"].items()))
        streets = triples_of(folder / "a.nt").filter(pl.col("p").str.ends_with("/street>"))
        with (folder / "log").open("w") as log, served(project, log=log) as server:
            waits = []
            for number in range(1, 10):
                time.sleep(5 + number / 9)
                waits.append(seconds_until_visible(server, changes, streets, number))
        print("100-triple patch visible after", ", ".join(f"{wait:.1f}" for wait in waits), "s")


if __name__ == "__main__":
    main()
