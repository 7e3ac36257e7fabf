"""Keeps two properties from being merged, whatever is said of them, if a source gives them different values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import networkx as nx
import polars as pl

from nellie.align.mapping import IMPORTED, PINNED
from nellie.rdf.evidence import extended, reason
from nellie.rdf.iris import bare
from nellie.rdf.tables import ACCEPTED, ASSERTED, REMOVALS, Source
from nellie.rdf.vocabulary import SAME_AS
from nellie.similarity.clusters import clusters_of

# How firmly each method joins two terms. A guess has its confidence, which is at most 1.
_FIRMNESS = {ASSERTED: 2.0, IMPORTED: 3.0, PINNED: 4.0, ACCEPTED: 4.0}
_PAIRS = pl.Schema(dict.fromkeys(("left", "right", "reason"), pl.String))


@dataclass(frozen=True)
class KeptApart:
    """The LINKS and MAPPINGS that stay, the REMOVALS among the links, and the `pairs` with their `reason`."""

    links: pl.DataFrame
    mappings: pl.DataFrame
    removed: pl.DataFrame
    pairs: pl.DataFrame


def keep_properties_apart(sources: Sequence[Source], links: pl.DataFrame, mappings: pl.DataFrame) -> KeptApart:
    """Cuts each chain between two such properties at its least firm steps. What a person decided is never cut.

    Equally firm steps all go: of two properties that both claim an outside term, neither has the better right to it.
    """
    graph = _joins_among_properties(sources, links, mappings)
    apart, cuts = [], []
    for first, second, why in _used_differently(sources, graph):
        decided = graph.edge_subgraph(e[:2] for e in graph.edges(data="firmness") if e[2] == _FIRMNESS[PINNED])
        if first in decided and second in decided and nx.has_path(decided, first, second):
            continue
        apart.append((first, second, why))
        while nx.has_path(graph, first, second):
            steps = {step: graph.edges[step]["firmness"] for step in pairwise(nx.shortest_path(graph, first, second))}
            weakest = [step for step, firmness in steps.items() if firmness == min(steps.values())]
            graph.remove_edges_from(weakest)
            cuts += [(*ends, why) for step in weakest for ends in (step, step[::-1])]
    cut, pairs = (pl.DataFrame(rows, _PAIRS, orient="row") for rows in (cuts, apart))
    if cut.is_empty():
        return KeptApart(links, mappings, REMOVALS.to_frame(), pairs)
    ends, is_cut = ["left", "right"], pl.col("reason").is_not_null()
    noted = extended(pl.col("evidence"), reason(pl.format("not merged: {}", "reason"), pl.lit(0)))
    unmerged = mappings.join(cut, on=ends, how="left", maintain_order="left").with_columns(
        merge=pl.col("merge") & ~is_cut, evidence=pl.when(is_cut).then(noted).otherwise("evidence")
    )
    removed = cut.join(links, on=ends, how="semi").select(
        s="left", p=pl.lit(SAME_AS), o="right", method=pl.lit("side by side"), reason="reason"
    )
    return KeptApart(
        links.join(cut, on=ends, how="anti", maintain_order="left"), unmerged.drop("reason"), removed, pairs
    )


def _joins_among_properties(sources: Sequence[Source], links: pl.DataFrame, mappings: pl.DataFrame) -> "nx.Graph[str]":
    """The links and merges of the clusters that hold a property in use, each with its `firmness`."""
    firmness = pl.col("method").replace_strict(_FIRMNESS, default=pl.col("confidence"), return_dtype=pl.Float64)
    properties = pl.concat([links["left"].clear(), *(source.profile.coverage["property"] for source in sources)])
    merges = mappings.filter("merge")
    terms = pl.concat([properties, merges["left"], merges["right"]]).implode()
    # Links between properties are rare, and clustering all links takes time.
    if not links.select((pl.col("left").is_in(terms) | pl.col("right").is_in(terms)).any()).item():
        links = links.clear()
    joins = pl.concat(table.select("left", "right", firmness=firmness) for table in (links, merges))
    members = clusters_of(joins).filter(pl.col("member").is_in(properties.implode()).sum().over("cluster") > 1)
    relevant = joins.filter(pl.col("left").is_in(members["member"].implode())).sort("firmness", "left", "right")
    graph: nx.Graph[str] = nx.Graph()
    graph.add_weighted_edges_from(relevant.iter_rows(), "firmness")
    return graph


def _used_differently(sources: Sequence[Source], graph: "nx.Graph[str]") -> Iterator[tuple[str, str, str]]:
    """Each two properties of one cluster that a source gives different values on one subject, with the reason."""
    clusters = {term: min(cluster) for cluster in nx.connected_components(graph) for term in cluster}
    seen = set()
    for source in sources:
        used = defaultdict(list)
        for term in sorted(clusters.keys() & set(source.profile.coverage["property"])):
            used[clusters[term]].append(term)
        for pair in (pair for terms in used.values() for pair in combinations(terms, 2) if pair not in seen):
            first, second = (source.triples.filter(p=term).group_by("s").agg(pl.col("o").sort()) for term in pair)
            differing = first.join(second, on="s").filter(pl.col("o") != pl.col("o_right"))
            if differing.height:
                seen.add(pair)
                names = " and ".join(map(bare, pair))
                example = bare(differing["s"].sort()[0])
                yield *pair, f"source {source.name} gives {names} different values, as on {example}"
