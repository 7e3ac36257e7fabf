"""The docs' examples run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
import tomllib

import pytest

from nellie import Project
from nellie.config import Settings
from tests.support import ROOT, nellie

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.slow
def test_getting_started_runs_as_written(tmp_path):
    page = ROOT / "docs" / "getting-started.md"
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHON": sys.executable}
    script = 'nellie() { "$PYTHON" -m nellie "$@"; }\n' + "".join(blocks(page, "sh"))
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=environment, check=True)
    subprocess.run([sys.executable, "-c", "".join(blocks(page, "python"))], cwd=tmp_path, env=environment, check=True)
    assert Project.open(tmp_path / "towns").status().versions == [1, 2, 3]
    (query,) = blocks(ROOT / "docs" / "graphs.md", "sparql")
    assert len(Project.open(tmp_path / "towns").query(query)) == 10


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_settings_are_valid_and_links_lead_somewhere(page):
    for block in blocks(page, "toml"):
        Settings.model_validate(tomllib.loads(block))
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
def test_every_command_is_listed_and_has_help():
    listed = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for command in re.findall(r"^  (\w+) ", nellie("--help").stdout.partition("Commands:")[2], re.MULTILINE):
        assert f"`{command}" in listed
        assert "Usage: nellie" in nellie(command, "--help").stdout
