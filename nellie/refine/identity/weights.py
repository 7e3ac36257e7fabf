"""What links weigh and what breaches cost. One source's word for a link weighs UNIT."""

from math import log, sqrt

import polars as pl

from nellie.rdf.tables import ACCEPTED, ASSERTED
from nellie.refine.identity.constraints import DIFFERENT, DISJOINT, NAMESPACE, REJECTED, SOURCE

UNIT = 1000

# A found link weighs as much as an asserted one at this confidence. Weights add as independent evidence does.
_ASSERTED_CONFIDENCE = 0.8
_MOST_CONFIDENT = 0.999

# Many namespaces hold aliases, so one repeated namespace never outweighs a link.
PRICES = {
    REJECTED: UNIT * 10**9,
    DIFFERENT: UNIT * 10,
    DISJOINT: UNIT * 3,
    SOURCE: UNIT * 3 // 2,
    NAMESPACE: UNIT * 9 // 10,
}
# The more namespaces a component has, the more of them repeat by chance, and the less each repeat says.
_SHARED_AMONG_NAMESPACES = {SOURCE: UNIT * 4, NAMESPACE: UNIT * 13 // 10}
_LEAST_PRICE = UNIT // 4
_ECHO_EXPONENT = 0.75


def price(kind: str, namespaces: int) -> int:
    """The price of one breach in a component whose IRIs come from so many namespaces."""
    if kind not in _SHARED_AMONG_NAMESPACES:
        return PRICES[kind]
    return min(PRICES[kind], max(_LEAST_PRICE, round(_SHARED_AMONG_NAMESPACES[kind] / sqrt(namespaces))))


def link_weight(stated: int, found: int, shared_neighbours: int) -> int:
    """Publishers copy and close each other's links, so the stated links of a clique are not independent evidence."""
    return max(1, found + round(stated / (1 + shared_neighbours) ** _ECHO_EXPONENT))


def weigh(links: pl.DataFrame, variants: pl.DataFrame, pages: pl.Series) -> pl.DataFrame:
    """One row for each linked pair `u` < `v`, with its weight as `stated` and as `found`, and whether `accepted`.

    Two variants of one name pull together even where no link joins them. A link that leaves a disambiguation page
    counts half.
    """
    method = pl.col("method")
    doubt = 1 - pl.col("confidence").fill_nan(0).fill_null(0).clip(0.05, _MOST_CONFIDENT)
    ends = {"u": pl.min_horizontal("u", "v"), "v": pl.max_horizontal("u", "v")}
    rows = links.with_columns(**ends, weight=pl.when(method != ASSERTED).then(doubt.log()).otherwise(0))
    pairs = rows.group_by("u", "v").agg(
        stated=pl.col("left_source").filter(method == ASSERTED).n_unique(),
        found=pl.col("weight").min() / log(1 - _ASSERTED_CONFIDENCE),
        accepted=(method == ACCEPTED).any(),
    )
    pairs = pairs.join(variants.select(**ends, variant=1).unique(), on=["u", "v"], how="full", coalesce=True)
    pairs = pairs.with_columns(pl.col("accepted").fill_null(False), pl.col("stated", "found", "variant").fill_null(0))
    leaves_page = pl.col("u").is_in(pages.implode()) != pl.col("v").is_in(pages.implode())
    scale = pl.when(leaves_page).then(UNIT // 2).otherwise(UNIT)
    return pairs.select(
        "u",
        "v",
        "accepted",
        stated=(pl.col("stated") * scale).cast(pl.Int64),
        found=((pl.col("found") + pl.col("variant")) * scale).round().cast(pl.Int64),
    ).filter(pl.col("u") != pl.col("v"))
