"""The Dockerfile's own install, start and health commands, in a clean environment instead of a container."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.servers import free_port, running
from tests.support import ROOT, require


def _copy_build_context(source):
    source.mkdir(exist_ok=True)
    for pattern in re.findall("^!(.*)", (ROOT / "docker" / "Dockerfile.dockerignore").read_text("utf-8"), re.MULTILINE):
        for path in ROOT.glob(pattern):
            if path.is_dir():
                shutil.copytree(path, source / path.name, ignore=shutil.ignore_patterns("__pycache__", "yasgui"))
            else:
                shutil.copy(path, source)


def test_the_commands_of_the_image(tmp_path):
    require(os.environ.get("CI") and shutil.which("npm"), "CI=true and npm, since it downloads every dependency")
    port, source, home = free_port(), tmp_path / "src", tmp_path / "opt"
    recipe = (ROOT / "docker" / "Dockerfile").read_text("utf-8")
    for there, here in {"/src": source, "/opt/nellie": home, "0.0.0.0": "127.0.0.1", "7878": port}.items():
        recipe = re.sub(rf"(?<!\w){re.escape(there)}\b", str(here), recipe)
    _copy_build_context(source)

    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # Compiling every dependency to bytecode would be most of this test's time.
    installing = {**os.environ, "PATH": path, "PYTHONPATH": "", "PIP_NO_COMPILE": "0"}
    subprocess.run(
        re.search("^RUN (python -m venv .*)", recipe, re.MULTILINE)[1], shell=True, check=True, env=installing
    )
    shutil.rmtree(source)
    reads_wikis = "from nellie.system.extras import has_extra; assert has_extra('wiki')"
    subprocess.run([home / "bin" / "python", "-I", "-c", reads_wikis], check=True)

    (tmp_path / "project").mkdir()
    clean = ["env", "-i", "-C", tmp_path / "project", f"PATH={home}/bin:/usr/bin:/bin"]
    start, check = (
        json.loads(re.search(rf"^{word}.*?(\[.*)", recipe, re.MULTILINE)[1]) for word in ("CMD", "HEALTHCHECK")
    )
    assert subprocess.run([*clean, *check], capture_output=True).returncode != 0
    with running([*clean, *start], port) as server:
        subprocess.run([*clean, *check], check=True)
        assert server.get("/health").json()["status"] == "empty"
        assert "Nothing is published yet" in server.get("/").text
        assert "yasgui.min.js" in server.get("/query").text
        assert "MIT License" in server.get("/static/yasgui/LICENSE.txt").text
    assert server.process.returncode == 0


def test_a_wheel_builds_without_npm(tmp_path):
    require(importlib.util.find_spec("hatchling"), "hatchling")
    _copy_build_context(tmp_path)
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    built = subprocess.run(
        command, cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True, text=True, check=True
    )
    assert "the query editor will be plain" in built.stderr
    names = zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))).namelist()
    assert {"nellie/web/static/editor.js", "nellie/web/templates/query.html"} <= set(names)
    assert not any("yasgui" in name for name in names)
