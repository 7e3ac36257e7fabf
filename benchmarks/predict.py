"""Link prediction figures. Run as `python -m benchmarks.predict umls` or `... fusion [ENTITIES [SEED]]`."""

import sys
import time
from dataclasses import astuple
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import torch

from nellie import Project
from nellie.operations.predict.compare import compare_prediction
from nellie.predict.answers import Answers
from nellie.predict.facts import Split
from nellie.predict.ranking import Metrics, filtered_ranks
from nellie.predict.settings import PredictSettings
from nellie.predict.training import train
from nellie.system.progress import silent
from nellie.workspace.paths import Workspace

DBP15K = Path(__file__).parents[2] / "shared/data/link/dbp15k-fr"
TARGET_MRR = 0.85


def umls_split():
    """The standard split, from the files inside PyKEEN."""
    paths = (files("pykeen") / "datasets" / "umls" / f"{part}.txt" for part in ("train", "valid", "test"))
    return Split(*(pl.read_csv(str(path), separator="\t", has_header=False, new_columns=list("spo")) for path in paths))


def umls():
    split, reached = umls_split(), True
    print("| model | Hits@1 | Hits@3 | Hits@10 | MRR | epochs | CPU s |\n|---|---|---|---|---|---|---|")
    for name in ("complex", "distmult", "tucker"):
        start = time.process_time()
        trained = train(split, PredictSettings(model=name))
        names = trained.model.names
        metrics = Metrics.of(filtered_ranks(trained.model, split.test, Answers(names.questions(split.facts), names)))
        figures = " | ".join(f"{figure:.3f}" for figure in astuple(metrics))
        print(f"| {name} | {figures} | {trained.epochs} | {time.process_time() - start:.0f} |", flush=True)
        reached &= metrics.mrr >= TARGET_MRR
    return reached


def fusion(entities=1500, seed=0):
    """What `nellie predict compare fr --entities N` finds, with the links that `nellie run` makes."""
    with TemporaryDirectory() as folder:
        project = Project.init(folder)
        for name in ("fr", "en"):
            project.add(name, DBP15K / f"{name}.nt.gz")
        with (Path(folder) / "nellie.toml").open("a") as config:
            config.write(f"\n[predict]\nseed = {seed}\n")
        print(f"{project.run().links:,} links")
        start = time.process_time()
        for result in compare_prediction(Workspace(Path(folder)), "fr", None, entities, silent):
            print(result)
        print(f"{time.process_time() - start:.0f} CPU s")
    return True


if __name__ == "__main__":
    torch.set_num_threads(1)
    sys.exit(not {"umls": umls, "fusion": fusion}[sys.argv[1]](*map(int, sys.argv[2:])))
