"""F1, time and peak memory of `nellie run` on the shared tasks: python -m benchmarks.link_tasks [TASK...]"""

import csv
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import ROOT, exported_links, measure, nellie_run, new_project

SHARED = ROOT.parent / "shared"


def main(chosen):
    with (SHARED / "data/link/targets.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["task"] in chosen or not chosen]
    print("| task | PARIS | pyJedAI | target | F1 | precision | recall | link s | run s | peak GB |")
    print("|---" * 10 + "|")
    for row in rows:
        task = SHARED / "data/link" / row["task"]
        with tempfile.TemporaryDirectory() as scratch:
            project = new_project(Path(scratch) / "project", sorted(task.glob("*.nt.gz")))
            run = nellie_run(project)
            score = measure(sys.executable, SHARED / "tools/score.py", task, exported_links(project)).result
        cells = [*row.values(), *(f"{score[name]:.3f}" for name in ("f1", "precision", "recall"))]
        cells += [f"{run.result['stage_seconds']['link']:.1f}", f"{run.seconds:.1f}", f"{run.peak_gb:.2f}"]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
