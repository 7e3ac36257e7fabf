"""The package as others get it: built by pip, away from the checkout."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT, require

pytestmark = pytest.mark.slow


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_package_runs_the_demo(tmp_path, origin):
    if origin == "wheel":
        pip("wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT)
        (package,) = tmp_path.glob("nellie_kg-*.whl")
    else:
        require((ROOT / ".git").exists(), "a git checkout")
        package = f"git+{ROOT.as_uri()}"
    site = tmp_path / "site"
    pip("install", "--no-deps", "--no-build-isolation", "--target", site, package)
    assert {path.name for path in (site / "nellie" / "_queries").iterdir()} >= {"trace.rq", "leaf_classes.rq"}
    environment = {**os.environ, "PYTHONPATH": str(site)}
    shown = subprocess.check_output([site / "bin" / "nellie", "demo"], cwd=tmp_path, env=environment, text=True)
    assert "Harvard University" in shown
