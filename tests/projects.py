"""Small projects on disk, whose sources are written in Turtle."""

from pyoxigraph import RdfFormat, parse

from nellie import Project
from tests.support import PREFIXES

# With no pair of sources compared, the links are exactly those asserted or accepted.
ASSERTED_ONLY = "[discover]\nexclude = [{pairs}]\n[refine]\nidentity = 'off'\n"


def write_source(folder, name, turtle):
    (folder / f"{name}.ttl").write_text(PREFIXES + turtle, encoding="utf-8")


def configure(folder, names, settings="", top="", find_links=False):
    tables = "".join(f'[sources.{name}]\nlocation = "{name}.ttl"\n' for name in names)
    pairs = ", ".join(f'["{a}", "{b}"]' for a in names for b in names if a < b)
    rules = "" if find_links else ASSERTED_ONLY.format(pairs=pairs)
    (folder / "nellie.toml").write_text(f"{top}\n{tables}{rules}{settings}", encoding="utf-8")


def make_project(folder, settings="", top="", find_links=False, **sources):
    project = Project.init(folder)
    for name, turtle in sources.items():
        write_source(folder, name, turtle)
    configure(folder, list(sources), settings, top, find_links)
    return project


def exported(folder, what="fused"):
    path = folder / "exported.nt"
    Project.open(folder).export(what, path)
    return {str(quad.triple) for quad in parse(path=path)}


def triples(turtle):
    return {str(quad.triple) for quad in parse(PREFIXES + turtle, RdfFormat.TURTLE)}
