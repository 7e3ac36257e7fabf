"""A full backup is one RDF data set: the whole store, and a graph with the project's own files."""

from collections.abc import Iterator

from pyoxigraph import Literal, NamedNode, Quad

from nellie.rdf.vocabulary import NELLIE
from nellie.store.versions import Version
from nellie.workspace.paths import Workspace

FILES_GRAPH = NamedNode("urn:nellie:backup")
FOLDER, FILE_NAME, FILE_TEXT = (NamedNode(f"{NELLIE}{name}") for name in ("folder", "fileName", "fileText"))
# Parsers limit the size of one literal.
_CHARACTERS_A_PART = 100_000


def backup_quads(workspace: Workspace, version: Version) -> Iterator[Quad]:
    yield from version.store
    files = [workspace.decisions, *sorted(workspace.pushed.glob("*.nt")), workspace.config]
    count = 0
    for file in filter(lambda file: file.is_file(), files):
        with file.open(encoding="utf-8-sig", newline="") as text:
            part = text.read(_CHARACTERS_A_PART)
            while True:
                count += 1
                node = NamedNode(f"{FILES_GRAPH.value}:{count:09}")
                yield Quad(node, FILE_NAME, Literal(file.relative_to(workspace.folder).as_posix()), FILES_GRAPH)
                yield Quad(node, FILE_TEXT, Literal(part), FILES_GRAPH)
                if not (part := text.read(_CHARACTERS_A_PART)):
                    break
    # Last, so that a backup that was cut short shows it.
    yield Quad(FILES_GRAPH, FOLDER, Literal(str(workspace.folder)), FILES_GRAPH)
