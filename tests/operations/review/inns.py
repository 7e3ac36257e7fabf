"""Inns that a rule links with little confidence, so that the queue does not depend on what the matcher learns."""

from pathlib import Path

from nellie import Project
from nellie.workspace.decisions import read_decisions
from nellie.workspace.paths import Workspace
from tests.projects import write_source

A, B = "http://a.example/", "http://b.example/"
LION, SWAN, CAFE, SUM = ((f"{A}{name}", f"{B}{name}") for name in ("lion", "swan", "café", "sum"))
DOUBTFUL = {LION, SWAN, CAFE, SUM}
OAK = f"{A}oak", f"{B}oak"

_A = r"""
a:lion a:sign "Golden Lion Hotel" ; a:town "Leeds" ; a:note "two\nlines, \"quoted\"; \u001b[31m [bold]" .
a:swan a:sign "Black Swan Tavern" ; a:town "York" .
a:café a:sign "Café Münchner Freiheit" .
a:sum a:sign "=SUM(1;2) Counting House" .
a:oak a:sign "Royal Oak" .
a:town owl:equivalentProperty b:city .
"""
_B = """
b:lion b:sign "Golden Lion Hostel" ; b:city "Leeds" .
b:swan b:sign "Black Swan Tavern Inn" ; b:city "Hull" .
b:café b:sign "Café Münchener Freiheit II" .
b:sum b:sign "=SUM(1;2) Counting Room" .
b:oak b:sign "Royal Oak" .
"""
_CONFIG = f"""
[sources.a]
location = "a.ttl"
[sources.b]
location = "b.ttl"
[[link.pairs]]
sources = ["a", "b"]
prefixes = {{ a = "{A}", b = "{B}" }}
specification = "trigrams(x.a:sign, y.b:sign)"
threshold = 0.5
"""


def make_inns(folder):
    project = Project.init(folder)
    write_source(folder, "a", _A)
    write_source(folder, "b", _B)
    (folder / "nellie.toml").write_text(_CONFIG, "utf-8")
    project.run()


def pairs_of(table):
    return table.select("left", "right").rows()


def decided():
    """The decisions of the project in the current folder."""
    return {(one.left, one.right): one.verdict for one in read_decisions(Workspace(Path()))}
