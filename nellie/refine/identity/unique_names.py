"""Namespaces, and the exceptions to unique names: when two IRIs count as one name."""

import re
import unicodedata
from collections.abc import Sequence
from urllib.parse import unquote_to_bytes

import polars as pl

from nellie.rdf.tables import ACCEPTED, ASSERTED, Source
from nellie.rdf.terms import bare, is_iri
from nellie.rdf.vocabulary import REDIRECT_PATTERN
from nellie.similarity.clusters import label_components

_WEB_PREFIX = r"^https?://(?:www\.)?"
_ESCAPE_RUN = re.compile(r"(?:%[0-9A-Fa-f]{2})+")


def namespace(iri: pl.Expr) -> pl.Expr:
    """The host and first folder of an IRI. Later slashes often belong to the name, as in resource/AC/DC."""
    rest = bare(iri).str.replace(_WEB_PREFIX, "")
    in_folder = rest.str.extract(r"^([^/#]*/[^/#]+[/#])[^#]")
    return pl.coalesce(in_folder, rest.str.extract(r"^([^/#]*[/#])"), rest.str.extract(r"^(.*:)"), rest)


def decoded(iri: str) -> str:
    """An IRI with its percent-encoding undone, however often that was applied."""
    while (plainer := _ESCAPE_RUN.sub(_decode_run, iri)) != iri:
        iri = plainer
    return unicodedata.normalize("NFC", iri)


def _decode_run(run: re.Match[str]) -> str:
    octets = unquote_to_bytes(run[0])
    try:
        return octets.decode()
    except UnicodeDecodeError:
        return octets.decode("latin-1")


def spelling(iris: pl.Series) -> pl.Series:
    """What is left of IRIs without the differences of encoding, http or https, and www."""
    encoded = iris.filter(iris.str.contains(r"[%\p{M}]")).unique()
    plain = iris.replace(encoded, pl.Series([decoded(iri) for iri in encoded], dtype=pl.String))
    return pl.select(bare(pl.lit(plain)).str.replace(_WEB_PREFIX, "")).to_series()


def stated_redirects(sources: Sequence[Source]) -> pl.DataFrame:
    """The `iri` and `target` of redirects and replacements that sources state, such as dbo:wikiPageRedirects."""
    found = [pl.DataFrame(schema={"iri": pl.String, "target": pl.String})]
    for source in sources:
        stated = source.skeleton.having(source.skeleton.named(REDIRECT_PATTERN)).filter(is_iri(pl.col("o")))
        found.append(stated.select(iri="s", target="o"))
    return pl.concat(found).unique().sort(pl.all())


def pairs_within(members: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Edges `u`, `v` that connect the nodes which agree on the keys."""
    return members.select(u="node", v=pl.col("node").min().over(keys)).filter(pl.col("u") != pl.col("v"))


def redirected_together(nodes: pl.DataFrame, redirects: pl.DataFrame) -> pl.DataFrame:
    """Pairs of nodes of one component whose redirects lead to each other or to one place."""
    reached = frontier = nodes.select("node", "component", "iri")
    while not frontier.is_empty():
        onward = frontier.join(redirects, on="iri").select("node", "component", iri="target").unique()
        frontier = onward.join(reached, on=["node", "iri"], how="anti")
        reached = pl.concat([reached, frontier])
    return pairs_within(reached, "component", "iri")


def declared_duplicates(links: pl.DataFrame, homes: pl.DataFrame, count: int) -> pl.DataFrame:
    """Pairs of nodes that a person, their own source or the linker holds to be duplicates."""
    accepted = links.filter(pl.col("method") == ACCEPTED)
    own = links.filter(pl.col("method") == ASSERTED)
    for end in "uv":
        own = own.join(homes, left_on=[end, "left_source"], right_on=["node", "source"], how="semi")
    pairs = [accepted.select("u", "v"), own.select("u", "v")]
    found = links.filter(~pl.col("method").is_in([ACCEPTED, ASSERTED]))
    sides = ("left_source", "right_source")
    # Between two sources the linker goes one-to-many on purpose. A chain through a third is an accident.
    for _, between in found.group_by(first=pl.min_horizontal(sides), second=pl.max_horizontal(sides)):
        ends = pl.concat([between.select(node=end, source=side) for end, side in zip("uv", sides, strict=True)])
        groups = label_components(count, between).gather(ends["node"])
        pairs.append(pairs_within(ends.with_columns(group=groups), "group", "source"))
    return pl.concat(pairs)
