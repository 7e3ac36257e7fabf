"""The graph names in a change file or a dump. A source is the union of its graphs, so its readers drop them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

import polars as pl
from pyoxigraph import RdfFormat, parse, serialize

from nellie.errors import SourceError
from nellie.rdf.tables import TRIPLES
from nellie.sources.files.archives import BlockStream, Document, Unpacker
from nellie.sources.files.decoding import utf8_blocks, whole_lines
from nellie.sources.files.detect import detect_format
from nellie.sources.intake import Intake
from nellie.sources.repairs import encode_iri, unescape_iri
from nellie.sources.settings import SourceSettings
from nellie.sources.syntaxes.ntriples import repair_line, split_lines

QUADS = pl.Schema({**TRIPLES, "g": pl.String()})
DEFAULT = "default"
# In a source's work folder, from the reading of its dump until the dump is taken.
DUMP_GRAPHS = "graphs.parquet"

_JENAS_DEFAULT = ("<urn:x-arq:DefaultGraph>", "<urn:x-arq:DefaultGraphNode>")
_TERM = re.compile(
    r"""(?:"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')++(?:@[\w-]*|\^\^(?:<[^<>]*>|\S+))?"""
    r"|<<\(.*\)>>|<[^<>]*>|#.*|[^\s<>]*[^\s<>.]"
)
_LAST_TERM = r' (<[^ <>"]*>|_:[^ "]+)$'
_NODE = r"(?:<[^<>]*>|_:\S+\s)"
_FOUR_TERMS = rf'^\s*{_NODE}\s*{_NODE}\s*(?:{_NODE}|".*"\S*\s)\s*{_NODE}\s*\.'
_BATCH = 50_000


def graph_name(statement: str, prefixes: Mapping[str, str]) -> str:
    """The fourth term of a statement whose first three are known to be readable, or DEFAULT."""
    terms = [term for term in _TERM.findall(statement) if not term.startswith("#")]
    if len(terms) < 4:
        return DEFAULT
    prefix, _, local = terms[3].partition(":")
    name = f"<{prefixes[prefix]}{local}>" if prefix in prefixes else terms[3]
    if name.startswith("<"):
        name = f"<{encode_iri(unescape_iri(name[1:-1]))}>"
    return DEFAULT if name in _JENAS_DEFAULT else name


def save_dump_graphs(files: list[tuple[Document, int]], name: str, settings: SourceSettings, workdir: Path) -> None:
    """Write the QUADS of those documents that name graphs. A triple that cannot be read here is left out."""
    parts = [QUADS.to_frame()]
    # An intake of its own, since the real reading has reported every fault already.
    with Intake(name, settings, workdir / "graphs") as intake:
        for file, size in files:
            for document in Unpacker(size, intake.scratch).documents(file):
                found = [QUADS.to_frame()]
                with suppress(SyntaxError, SourceError):
                    for text in _as_nquads(document, intake):
                        found.append(_split(text))
                if ((quads := pl.concat(found))["g"] != DEFAULT).any():
                    parts.append(quads)
    pl.concat(parts).write_parquet(workdir / DUMP_GRAPHS)


def _as_nquads(document: Document, intake: Intake) -> Iterator[bytes]:
    syntax = intake.settings.format or detect_format(document, intake.settings.encoding)
    if not _may_name_graphs(document, syntax, intake):
        return
    if syntax in ("trig", "jsonld"):
        parser = RdfFormat.TRIG if syntax == "trig" else RdfFormat.JSON_LD
        quads = parse(BlockStream(utf8_blocks(document, intake)), parser, base_iri=intake.base)
        while text := serialize(islice(quads, _BATCH), format=RdfFormat.N_QUADS):
            yield text
    else:
        for block in whole_lines(utf8_blocks(document, intake), document.label):
            try:
                text = serialize(parse(block, RdfFormat.N_QUADS), format=RdfFormat.N_QUADS)
            except SyntaxError:
                text = "".join(_repaired(block, intake.base)).encode()
            if text:
                yield text


def _may_name_graphs(document: Document, syntax: str, intake: Intake) -> bool:
    """A quick look, which spares most dumps a second parse."""
    if syntax not in ("nquads", "trig", "jsonld"):
        return False
    blocks = whole_lines(utf8_blocks(document, intake), document.label)
    if syntax == "nquads":
        return any(split_lines(block)["line"].str.contains(_FOUR_TERMS).any() for block in blocks)
    return syntax == "jsonld" or any(b"{" in block for block in blocks)


def _repaired(block: bytes, base: str) -> Iterator[str]:
    for line in map(bytes.decode, block.splitlines()):
        with suppress(ValueError):
            triple, graph = repair_line(line, base, lambda *_: None), graph_name(line, {})
            yield " ".join([*triple, *[graph] * (graph != DEFAULT), ".\n"])


def _split(nquads: bytes) -> pl.DataFrame:
    terms = pl.col("line").str.strip_suffix(" .").str.splitn(" ", 3).struct.rename_fields(TRIPLES.names())
    graph = pl.col("o").str.extract(_LAST_TERM).fill_null(DEFAULT).replace(_JENAS_DEFAULT, DEFAULT)
    return (
        split_lines(nquads).select(terms.struct.unnest()).with_columns(pl.col("o").str.replace(_LAST_TERM, ""), g=graph)
    )
