"""How well the links in force agree with links that are known to be right."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from nellie.errors import NellieError
from nellie.operations.published import published_source
from nellie.rdf import terms
from nellie.rdf.vocabulary import LINKS_GRAPH
from nellie.similarity.clusters import clusters_of
from nellie.steps.link.examples import read_examples
from nellie.store.transaction import published_table
from nellie.store.versions import Version
from nellie.workspace.cache import Cache
from nellie.workspace.paths import Workspace

_PAIR = ["left", "right"]


@dataclass(frozen=True)
class Evaluation:
    """Counts are of pairs. `unjudged` ones were linked, but the gold file names neither of their entities."""

    precision: float
    recall: float
    f1: float
    right: int
    unjudged: int
    wrong: list[tuple[str, str]]
    missed: list[tuple[str, str]]
    warnings: list[str]


def evaluate(workspace: Workspace, path: Path) -> Evaluation:
    """Identity is transitive, so both the links and the gold answer for every pair that they imply."""
    cache = Cache(workspace.cache)
    with Version.newest(workspace) as version:
        links = published_table(version, LINKS_GRAPH, cache).select(left="s", right="o")
        homes = (
            pl.concat(
                published_source(version, name, cache).triples.select(iri=pl.col("s").unique(), source=pl.lit(name))
                for name in version.state.sources
            )
            if version.state.sources
            else pl.DataFrame(schema={"iri": pl.String, "source": pl.String})
        )
    examples, warnings = read_examples(path, homes["iri"], homes["iri"])
    mentioned = pl.concat([homes["iri"], *links]).implode()
    examples = examples.filter(pl.col("left").is_in(mentioned) | pl.col("right").is_in(mentioned))
    gold = _implied(examples.filter("same"))
    if gold.is_empty():
        raise NellieError(
            f"{path} has no link between entities of this project. Give owl:sameAs triples, two columns of IRIs, "
            "or an alignment."
        )
    found = _implied(links)
    # Gold that only pairs different sources says nothing about duplicates within one.
    if _within_a_source(examples.filter("same"), homes).is_empty():
        gold, found = (pairs.join(_within_a_source(pairs, homes), on=_PAIR, how="anti") for pairs in (gold, found))
    named = pl.concat([examples["left"], examples["right"]]).implode()
    judged = found.filter(pl.col("left").is_in(named) | pl.col("right").is_in(named))
    wrong, missed = judged.join(gold, on=_PAIR, how="anti"), gold.join(found, on=_PAIR, how="anti")
    right = len(gold) - len(missed)
    return Evaluation(
        precision=round(right / max(len(judged), 1), 4),
        recall=round(right / len(gold), 4),
        f1=round(2 * right / (len(judged) + len(gold)), 4),
        right=right,
        unjudged=len(found) - len(judged),
        wrong=wrong.sort(_PAIR).select(terms.bare(pl.all())).rows(),
        missed=missed.sort(_PAIR).select(terms.bare(pl.all())).rows(),
        warnings=warnings,
    )


def _implied(pairs: pl.DataFrame) -> pl.DataFrame:
    members = clusters_of(pairs)
    both = members.join(members, on="cluster").select(left="member", right="member_right")
    return both.filter(pl.col("left") < pl.col("right"))


def _within_a_source(pairs: pl.DataFrame, homes: pl.DataFrame) -> pl.DataFrame:
    """Pairs whose entities are both described by one source and no other."""
    only = homes.filter(pl.col("iri").is_unique())
    placed = pairs.join(only, left_on="left", right_on="iri")
    return placed.join(only, left_on=["right", "source"], right_on=["iri", "source"]).select(_PAIR)
