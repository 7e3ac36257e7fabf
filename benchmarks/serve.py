"""The endpoint beside `oxigraph serve-read-only` on the same store: python -m benchmarks.serve FOLDER [ENTITIES]

FOLDER keeps the project between calls. Needs wrk and the oxigraph program. Neither server caches results.
"""

import json
import random
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import polars as pl
import psutil

from benchmarks.people import generate, write_dump
from nellie import Project
from tests.servers import Server, eventually, free_port, running, served

TERMS = "PREFIX : <http://a.example/terms/> "
# Named in the query, so that both servers get the very same request.
FUSED = "FROM <urn:nellie:fused>"
SECONDS, ROUNDS = 3, 3
_CYCLE = """
local paths, at = {}, 0
for line in io.lines("%s") do paths[#paths + 1] = line end
request = function()
  at = at %% #paths + 1
  return wrk.format("GET", paths[at], {Accept = "application/sparql-results+json"})
end
"""


def prepare(folder: Path, entities: int) -> pl.DataFrame:
    if not (folder / "people.parquet").exists():
        project, people = Project.init(folder), generate(entities).tables[0]
        write_dump(people, "a", folder / "a.nt")
        project.add("a", folder / "a.nt")
        project.run()
        people.write_parquet(folder / "people.parquet")
    return pl.read_parquet(folder / "people.parquet")


def workloads(people: pl.DataFrame) -> dict[str, tuple[list[str], int]]:
    """Each with its queries and its number of connections."""
    sample = people["iri"].sample(min(50_000, people.height), seed=0, shuffle=True)
    years = [(year, month) for month in range(1, 13) for year in range(1950, 1990)]
    jobs = people["job"].value_counts().drop_nulls().sort("count", "job", descending=True)["job"][15:19]
    grouping = [
        f'{TERMS}SELECT ?town (COUNT(*) AS ?n) {FUSED} {{ ?p :occupation "{jobs[year % 4]}" ; :town ?town ; '
        f':birthDate ?born FILTER (STR(?born) > "{year}-{month:02}") }} GROUP BY ?town ORDER BY DESC(?n) LIMIT 20'
        for year, month in years
    ]
    listing = [f"{TERMS}SELECT * {FUSED} {{ ?p :street ?street }} LIMIT {12_000 + number}" for number in range(400)]
    return {
        "point look-ups": ([f"SELECT * {FUSED} {{ {iri} ?p ?o }}" for iri in sample], 16),
        "join and group": (grouping, 4),
        "12,000 rows": (listing, 4),
    }


def cpu_seconds(server: Server) -> float:
    process = psutil.Process(server.process.pid)
    return sum(sum(member.cpu_times()[:4]) for member in [process, *process.children(recursive=True)])


def load(server: Server, script: Path, connections: int) -> tuple[float, float]:
    """Requests a second, and the server's milliseconds of CPU for each."""
    before = cpu_seconds(server)
    command = ["wrk", "-t1", f"-c{connections}", f"-d{SECONDS}s", "--timeout", "30s", "-s", script, server.url]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in report and "Socket errors" not in report, report
    # Let the queries that were under way end.
    time.sleep(0.5)
    rate = float(re.search(r"Requests/sec:\s*(\S+)", report)[1])
    return rate, (cpu_seconds(server) - before) * 1000 / (rate * SECONDS)


def milliseconds(server: Server, path: str, **parameters: str) -> float:
    began = time.perf_counter()
    server.get(path, **parameters).raise_for_status()
    return (time.perf_counter() - began) * 1000


def compare(folder: Path, people: pl.DataFrame, ours: Server, theirs: Server) -> None:
    for name, (queries, connections) in workloads(people).items():
        answers = [server.get("/sparql", query=queries[0]).json()["results"]["bindings"] for server in (ours, theirs)]
        assert answers[0] == answers[1] != []
        (folder / "paths").write_text("".join(f"/sparql?{urlencode({'query': query})}\n" for query in queries))
        (folder / "cycle.lua").write_text(_CYCLE % (folder / "paths"))
        alone = statistics.median(milliseconds(theirs, "/sparql", query=query) for query in queries[:5])
        rounds = [[load(server, folder / "cycle.lua", connections) for server in (ours, theirs)] for _ in range(ROUNDS)]
        (rate, cpu), (their_rate, their_cpu) = np.median(rounds, axis=0)
        print(f"{name} ({alone:.0f} ms alone): {rate:,.1f}/s against {their_rate:,.1f}/s,", end=" ")
        print(f"ratio {rate / their_rate:.2f}; CPU {cpu:.2f} ms against {their_cpu:.2f} ms", flush=True)


def time_names(people: pl.DataFrame, server: Server) -> None:
    began = time.perf_counter()
    eventually(lambda: server.get("/reconcile").ok, 600)
    print(f"index of names ready after {time.perf_counter() - began:.1f} s")
    chance, sample = random.Random(0), people.drop_nulls(["given", "family"]).sample(200, seed=0)
    names = [f"{given} {family}" for given, family in sample.select("given", "family").rows()]
    slipped = [name[: (at := chance.randrange(len(name)))] + name[at + 1 :] for name in names]
    for kind, texts in {"exact": names, "one letter missing": slipped}.items():
        times = sorted(milliseconds(server, "/search", q=text) for text in texts)
        began, found = time.perf_counter(), 0
        for start in range(0, len(texts), 10):
            batch = {at: {"query": texts[at]} for at in range(start, start + 10)}
            answer = server.get("/reconcile", queries=json.dumps(batch)).json()
            found += sum(any(one["name"] == names[int(at)] for one in answer[at]["result"]) for at in answer)
        cells = len(texts) / (time.perf_counter() - began)
        print(f"{kind}: search median {times[100]:.0f} ms, 95% {times[190]:.0f} ms;", end=" ")
        print(f"reconciles {cells:.0f} cells/s, the right name among ten for {found / len(texts):.1%}")
    times = sorted(milliseconds(server, "/entity", iri=iri[1:-1]) for iri in sample["iri"][:50])
    print(f"entity page: median {times[25]:.0f} ms")


def main(folder: Path, entities: int = 200_000) -> None:
    people = prepare(folder, entities)
    store = folder / ".nellie" / "published" / str(Project.open(folder).status().versions[-1]) / "store"
    port = free_port()
    command = ["oxigraph", "serve-read-only", "--location", store, "--bind", f"127.0.0.1:{port}"]
    with (folder / "log").open("w") as log, served(folder, log=log) as ours, running(command, port, log=log) as theirs:
        compare(folder, people, ours, theirs)
        time_names(people, ours)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), *map(int, sys.argv[2:]))
