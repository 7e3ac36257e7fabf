"""Projects whose sources are tables."""

from nellie import Project

BASE = "https://nellie.invalid/"
# With no pair of sources compared, the links are exactly those accepted.
_UNCOMPARED = "[discover]\nexclude = [{pairs}]\n"


def configure(folder, **sources):
    """Each source is a file's name, or that with a line of further settings."""
    entries = {name: (source, "") if isinstance(source, str) else source for name, source in sources.items()}
    tables = "".join(f'[sources.{name}]\nlocation = "{place}"\n{more}\n' for name, (place, more) in entries.items())
    pairs = ", ".join(f'["{a}", "{b}"]' for a in sources for b in sources if a < b)
    (folder / "nellie.toml").write_text(tables + _UNCOMPARED.format(pairs=pairs), encoding="utf-8")
    return Project.open(folder)


def csv_project(folder, **contents):
    for name, content in contents.items():
        (folder / f"{name}.csv").write_text(content, encoding="utf-8")
    return configure(folder, **{name: f"{name}.csv" for name in contents})


def references(project, source):
    """The triples of a source's foreign keys, without the start that all IRIs share."""
    triples = (tuple(term.removeprefix(BASE) for term in triple) for triple in project.export(f"source:{source}"))
    return {(s, p.partition("ref-")[2], o) for s, p, o in triples if "/ref-" in p}
