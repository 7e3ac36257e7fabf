"""Finds the subjects that have to be fused together, and divides the rest so that each part can be fused on its own."""

from collections.abc import Sequence

import polars as pl

from nellie.rdf import terms
from nellie.rdf.renaming import renamed
from nellie.rdf.tables import Source
from nellie.rdf.triple_terms import quoted_triples
from nellie.rdf.vocabulary import OWL, REIFIED_ENDS
from nellie.similarity.clusters import clusters_of

_S, _P, _O = pl.col("s"), pl.col("p"), pl.col("o")
MAY_TIE = terms.is_blank(_S) | terms.is_blank(_O) | terms.is_triple(_O)
_IS_ABOUT = [REIFIED_ENDS[0], f"<{OWL}annotatedSource>"]
# Stands in for the holder of the axioms that have none.
_NOBODY = ""


def ties_of(sources: Sequence[Source]) -> pl.DataFrame:
    """Pairs, `left` and `right`, that are fused together: a part and its holder, an annotation and its subject."""
    ties = [pl.DataFrame(schema={"left": pl.String, "right": pl.String})]
    for source in sources:
        triples = source.triples.filter(MAY_TIE)
        quoted = quoted_triples(triples)
        held = triples.filter(terms.is_blank(_O)).select(left="s", right="o")
        about = pl.concat(
            [
                triples.filter(_P.is_in(_IS_ABOUT)).select(left="o", right="s"),
                quoted.select(left="s", right="holder"),
                quoted.filter(terms.is_blank(_O)).select(left="o", right="holder"),
            ]
        )
        placed = pl.concat([triples.filter(terms.is_blank(_O), ~_P.is_in(REIFIED_ENDS))["o"], about["right"]])
        unheld = triples.filter(terms.is_blank(_S), ~_S.is_in(placed.implode())).select(right=_S.unique())
        ties += [held, about, unheld.select(left=pl.lit(_NOBODY), right="right")]
    return pl.concat(ties)


def tied_groups(ties: pl.DataFrame, aliases: pl.DataFrame) -> pl.DataFrame:
    """Each tied `member`, by its canonical name, with the number of its `cluster`."""
    return clusters_of(ties.with_columns(renamed(end, aliases) for end in ties))


def partitions(subjects: pl.Series, aliases: pl.DataFrame, ties: pl.DataFrame, count: int) -> list[pl.Series]:
    """The subjects and all members of clusters, with each cluster and all that is tied to it in one part."""
    names = pl.concat([subjects, aliases["alias"], aliases["canonical"]]).unique()
    if count == 1:
        return [names] if len(names) else []
    table = pl.DataFrame({"name": names, "member": renamed(names, aliases)})
    grouped = table.join(tied_groups(ties, aliases), on="member", how="left")
    part = pl.coalesce(pl.col("cluster").cast(pl.UInt64), pl.col("member").hash()) % count
    return [rows["name"] for rows in grouped.with_columns(part=part).partition_by("part")]
