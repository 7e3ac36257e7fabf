"""The Dockerfile's own install, start and health commands, in a clean environment instead of a container."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.servers import free_port, running
from tests.support import ROOT, require


def test_the_commands_of_the_image(tmp_path):
    require(os.environ.get("CI") and shutil.which("npm"), "CI=true and npm, since it downloads every dependency")
    port, source, home = free_port(), tmp_path / "src", tmp_path / "opt"
    recipe = (ROOT / "docker" / "Dockerfile").read_text("utf-8")
    for there, here in {" /src": f" {source}", "/opt/nellie": home, "0.0.0.0": "127.0.0.1", "7878": port}.items():
        recipe = re.sub(rf"(?<!\w){re.escape(there)}\b", str(here), recipe)
    source.mkdir()
    for pattern in re.findall("^!(.*)", (ROOT / "docker" / "Dockerfile.dockerignore").read_text("utf-8"), re.MULTILINE):
        for path in ROOT.glob(pattern):
            if path.is_dir():
                shutil.copytree(path, source / path.name, ignore=shutil.ignore_patterns("__pycache__", "yasgui"))
            else:
                shutil.copy(path, source)

    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # Compiling every dependency to bytecode would be most of this test's time.
    installing = {**os.environ, "PATH": path, "PYTHONPATH": "", "PIP_NO_COMPILE": "0"}
    subprocess.run(
        re.search("^RUN (python -m venv .*)", recipe, re.MULTILINE)[1], shell=True, check=True, env=installing
    )
    shutil.rmtree(source)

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
