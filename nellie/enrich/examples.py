"""Descriptions before and after enrichment, set in as much of the fused graph as steps would look at."""

from dataclasses import dataclass

import polars as pl

from nellie.enrich.dereferencing import look_up
from nellie.enrich.graph import Graph, Surroundings
from nellie.enrich.mentions import IS_NAME, name_bearers
from nellie.rdf import terms
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import SAME_AS, SUBCLASS_OF, TYPE

_TRIPLE = TRIPLES.names()


@dataclass(frozen=True)
class Examples:
    """A graph before and after the enrichment that is to be learned.

    `start` also has names and classes of `bystanders`, about which nothing is asked. `sources` are the places worth
    dereferencing in: reference sources by name, and None for the web.
    """

    start: Graph
    wanted: pl.DataFrame
    bystanders: pl.Series
    sources: list[str | None]
    class_sizes: dict[str, int]

    def outcome(self, graph: Graph) -> pl.DataFrame:
        """What a pipeline has made of the examples, comparable with `wanted`."""
        bystanders = self.bystanders.to_frame("s").select(graph.canonical("s"))
        linked = graph.pointers.filter(pl.col("step").is_not_null(), ~pl.col("renamed"))
        made = pl.concat([graph.triples.select(_TRIPLE), linked.select(s="canonical", p=pl.lit(SAME_AS), o="alias")])
        return made.join(bystanders, on="s", how="anti")

    def f_measure(self, graph: Graph) -> float:
        made = self.outcome(graph)
        return 2 * made.join(self.wanted, on=_TRIPLE).height / (made.height + self.wanted.height)


def prepare_examples(before: pl.DataFrame, after: pl.DataFrame, fused: Graph, around: Surroundings) -> Examples:
    """The examples may use any of an entity's IRIs, and state its identity links either way round."""
    before, after = (_ground(triples).with_columns(fused.canonical(*_TRIPLE)).unique() for triples in (before, after))
    own = _as_graph(before, fused)
    wanted = pl.concat([after.filter(pl.col("p") != SAME_AS), _wanted_links(after, own, around)])
    sources: list[str | None] = list(around.references)
    heard = [look_up(own, [], source, around) for source in sources]
    at_hand = [before["o"], name_bearers(before.filter(~IS_NAME), fused.triples)]
    at_hand += [reference[column] for reference in around.references.values() for column in ("s", "o")]
    # Where every value is at hand, no request is sent.
    if _has_new_values(wanted, pl.concat(at_hand)):
        sources.append(None)
        heard.append(look_up(own, [], None, around))
    texts = pl.concat([part.select(_TRIPLE) for part in (before, after, *heard)])
    bystanders = fused.triples.filter(
        (pl.col("s").is_in(name_bearers(texts, fused.triples).implode()) & (IS_NAME | (pl.col("p") == TYPE)))
        | (pl.col("p") == SUBCLASS_OF),
        ~pl.col("s").is_in(before["s"].implode()),
    )
    start = _as_graph(pl.concat([before, bystanders.select(_TRIPLE)]), fused)
    classes = pl.concat(part.filter(p=TYPE)["o"] for part in (fused.triples, *around.references.values()))
    return Examples(start, wanted, bystanders["s"].unique(), sources, dict(classes.value_counts().iter_rows()))


def _ground(triples: pl.DataFrame) -> pl.DataFrame:
    """Blank nodes of two files cannot be compared."""
    return triples.filter(~terms.is_blank(pl.col("s")), ~terms.is_blank(pl.col("o")))


def _as_graph(triples: pl.DataFrame, fused: Graph) -> Graph:
    facts, links = triples.filter(pl.col("p") != SAME_AS), triples.filter(pl.col("s") != pl.col("o"), p=SAME_AS)
    stated = _from_entities(links, facts["s"]).select(s="o", p="p", o="s").sort("o").unique("s", keep="first")
    known = fused.pointers.select(s="alias", p=pl.lit(SAME_AS), o="canonical")
    # The pointers of properties and classes serve also for what is fetched later.
    near = pl.concat([*(facts[column] for column in _TRIPLE), fused.triples["p"].unique()])
    return Graph.of(pl.concat([facts, stated, known.filter(pl.col("o").is_in(near.implode()))]))


def _from_entities(links: pl.DataFrame, entities: pl.Series) -> pl.DataFrame:
    both_ways = pl.concat([links, links.select(s="o", p="p", o="s")])
    return both_ways.filter(pl.col("s").is_in(entities.implode()), ~pl.col("o").is_in(entities.implode())).unique()


def _wanted_links(after: pl.DataFrame, own: Graph, around: Surroundings) -> pl.DataFrame:
    """The new identity links into reference sources. Any others follow from fusion or from renaming."""
    links = _from_entities(after.filter(p=SAME_AS), after.filter(pl.col("p") != SAME_AS)["s"])
    targets = pl.concat([links["o"].clear(), *(reference["s"] for reference in around.references.values())])
    return links.filter(pl.col("o").is_in(targets.implode()), ~pl.col("o").is_in(own.pointers["alias"].implode()))


def _has_new_values(wanted: pl.DataFrame, at_hand: pl.Series) -> bool:
    """Another authority does not make a value new."""
    values, known = (column.str.replace("^<.*[/#:]", "") for column in (wanted["o"], at_hand))
    return not values.is_in(known.implode()).all()
