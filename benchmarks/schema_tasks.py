"""Scores schema matching on ../shared/data/schema, through `nellie run` and `nellie export schema`.

python benchmarks/schema_tasks.py [TASK ...] [--matchers lexical fca] [--model FOLDER]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parent.parent.parent / "shared"


def measure(task: Path, align: dict[str, Any]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        lines = ["[align]", *(f"{key} = {json.dumps(value)}" for key, value in align.items() if value)]
        for file in sorted(task.glob("*.owl.gz")):
            lines += [f"[sources.{file.name.split('.')[0]}]", f"location = {json.dumps(str(file))}"]
        (project / "nellie.toml").write_text("\n".join(lines), encoding="utf-8")
        start, cpu = time.perf_counter(), _cpu_seconds()
        for command in (["run"], ["export", "schema", "-o", str(project / "schema.nt")]):
            _output([sys.executable, "-m", "nellie", "-C", folder, *command])
        times = {"seconds": time.perf_counter() - start, "cpu": _cpu_seconds() - cpu}
        scorer = [sys.executable, str(SHARED / "tools/score.py"), str(task), str(project / "schema.nt")]
        return {**json.loads(_output(scorer)), **times}


def _output(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _show(name: str, results: list[dict[str, float]]) -> None:
    right, found, gold, seconds, cpu = (
        sum(r[key] for r in results) for key in ("right", "found", "gold", "seconds", "cpu")
    )
    figures = f"P {right / max(found, 1):.3f}  R {right / gold:.3f}  F1 {2 * right / (found + gold):.3f}"
    print(f"{name:22} {figures}  {seconds:5.1f} s  {cpu:5.1f} s of CPU", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*")
    parser.add_argument("--matchers", nargs="+")
    parser.add_argument("--model")
    options = parser.parse_args()
    folder = SHARED / "data/schema"
    results = {}
    for name in options.tasks or sorted(task.name for task in folder.iterdir() if task.is_dir()):
        results[name] = measure(folder / name, {"matchers": options.matchers, "model": options.model})
        _show(name, [results[name]])
    if conference := [result for name, result in results.items() if name != "anatomy"]:
        _show("Conference, micro", conference)


if __name__ == "__main__":
    main()
