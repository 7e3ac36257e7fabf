"""What updates cost on generated people: python -m benchmarks.updates [ENTITIES]"""

import sys
import tempfile
import time
from pathlib import Path

import polars as pl
import requests

from benchmarks import people
from benchmarks.measuring import nellie_run, new_project
from tests.servers import eventually, served


def change_a_hundredth(folder):
    """Every hundredth person of b has moved, got a new name, or gone."""
    table = pl.read_parquet(folder / "b.parquet").with_row_index("row")
    turn = pl.col("row") % 300
    edited = table.filter(turn != 0).with_columns(
        pl.when(turn == 100)
        .then(pl.col("street", "town", "phone").shift())
        .otherwise(pl.col("street", "town", "phone")),
        pl.when(turn == 200).then(pl.col("family").shift()).otherwise("family"),
    )
    people.write_dump(edited, "b", folder / "b.nt")


def seconds_until_visible(server, changes, number):
    marker = f"patched {number}"
    rows = [
        f'A <http://a.example/id/{100 * number + row}> <http://a.example/terms/street> "{marker}" .'
        for row in range(100)
    ]
    (changes / ".draft").write_text("\n".join(["TX .", *rows, "TC .", ""]))
    (changes / ".draft").rename(changes / f"{number:06}.rdfp")
    start = time.perf_counter()
    ask = {"query": f'ASK {{ ?s ?p "{marker}" }}'}
    eventually(lambda: "true" in requests.get(f"{server.url}/sparql", ask).text)
    return time.perf_counter() - start


def main(entities=100_000):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        people.write_registers(folder, int(entities))
        project = new_project(folder / "project", [folder / "a.nt", folder / "b.nt"])
        (changes := project / "changes").mkdir()
        config = project / "nellie.toml"
        config.write_text(config.read_text().replace("[sources.a]", '[sources.a]\nchanges = "changes"\nevery = "1s"'))
        first = nellie_run(project)
        print(f"first run     {first.seconds:6.1f} s")
        print(f"no change     {nellie_run(project).seconds:6.2f} s")
        change_a_hundredth(folder)
        update = nellie_run(project)
        print(f"1% changed    {update.seconds:6.1f} s  {update.seconds / first.seconds:.0%} of the first run")
        print("   ", ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in update.result["stage_seconds"].items()))
        with (folder / "log").open("w") as log, served(project, log=log) as server:
            waits = []
            for number in range(1, 10):
                time.sleep(5 + number / 9)
                waits.append(seconds_until_visible(server, changes, number))
        print("100-triple patch visible after", ", ".join(f"{wait:.1f}" for wait in waits), "s")


if __name__ == "__main__":
    main(*sys.argv[1:])
