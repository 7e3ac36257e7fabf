"""Loading a source against a bare bulk_load: python -m benchmarks.load [TRIPLES] [REPEATS] [WAY...]

Each load runs in a process of its own, into an empty store on disk. NELLIE's load is staging the file and writing it
to the store. The clock starts after the imports; the peak memory includes them.
"""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WAYS = ("bare", "clean", "dirty")
TARGETS = {"clean": 1.3, "dirty": 1.6}
GRAPH = "urn:nellie:source:a"
FAULTS = [
    '<http://example.org/id/a b> <http://example.org/vocab/name> "space" .',
    '<http://example.org/id/c> <http://example.org/vocab/name> "tag"@en_GB .',
    '<http://example.org/id/d> <http://example.org/vocab/name> "unclosed .',
]


def write_dump(path, triples, faults):
    """Ten triples an entity: a type, three names, three numbers and three links."""
    entities = triples // 10
    faulty = {entities * (2 * index + 1) // (2 * faults): FAULTS[index % 3] for index in range(faults)}

    def scattered(number):
        return number * 0x9E3779B97F4A7C15 % 2**48

    with path.open("w", encoding="utf-8") as dump:
        for entity in range(entities):
            start = f"<http://example.org/id/{scattered(entity):x}> <http://example.org/vocab/"
            dump.write(f"{start}type> <http://example.org/vocab/Class{entity % 7}> .\n")
            for index in range(3):
                value = scattered(3 * entity + index)
                dump.write(
                    f'{start}name{index}> "Café {value:x} of somewhere"@en .\n'
                    f'{start}size{index}> "{value % 10**6}"^^<http://www.w3.org/2001/XMLSchema#integer> .\n'
                    f"{start}near{index}> <http://example.org/id/{scattered(value % entities):x}> .\n"
                )
            if entity in faulty:
                dump.write(faulty[entity] + "\n")


def loader(way, dump, folder):
    if way == "bare":
        from pyoxigraph import NamedNode, RdfFormat, Store

        store = Store(folder / "store")
        return lambda: store.bulk_load(path=dump, format=RdfFormat.N_TRIPLES, to_graph=NamedNode(GRAPH))

    from nellie import Project
    from nellie.sources.settings import SourceSettings
    from nellie.sources.stage import stage_source
    from nellie.store.on_disk import LiveStore
    from nellie.store.transaction import transaction
    from nellie.workspace.cache import Cache
    from nellie.workspace.paths import Workspace

    Project.init(folder)
    workspace = Workspace(folder)

    def load():
        with transaction(workspace, LiveStore(folder / "store"), Cache(workspace.cache)) as store:
            staged = stage_source("a", SourceSettings(location=str(dump)), folder, workspace.downloads / "a")
            assert bool(staged.rejected) == (way == "dirty")
            store.load(f"<{GRAPH}>", staged.path)
            store.written()

    return load


def measure(way, dump):
    with tempfile.TemporaryDirectory() as folder:
        load = loader(way, Path(dump), Path(folder))
        wall, cpu = time.perf_counter(), time.process_time()
        load()
        figures = {"seconds": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    print(json.dumps({**figures, "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}))


def main(triples=2_000_000, repeats=1, *ways):
    runs = {way: [] for way in ways or WAYS}
    with tempfile.TemporaryDirectory() as folder:
        dumps = {way: Path(folder) / ("dirty.nt" if way == "dirty" else "clean.nt") for way in runs}
        for dump in set(dumps.values()):
            write_dump(dump, int(triples), faults=30 * (dump.stem == "dirty"))
        for way in list(runs) * int(repeats):
            command = [sys.executable, "-m", "benchmarks.load", "measure", way, dumps[way]]
            runs[way].append(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
    medians = {way: {key: statistics.median(run[key] for run in runs[way]) for key in runs[way][0]} for way in runs}
    for way, figures in medians.items():
        line = "{way:6} {seconds:7.1f} s {cpu:7.1f} s CPU {peak_mb:6.0f} MB".format(way=way, **figures)
        if way in TARGETS and "bare" in medians:
            line += f"  {figures['seconds'] / medians['bare']['seconds']:.2f} x bare (target {TARGETS[way]})"
        print(line)


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1:2] == ["measure"] else main(*sys.argv[1:])
