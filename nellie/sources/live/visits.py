"""The log of visits to entities, and the features from which their update frequency is predicted."""

import polars as pl

from nellie.rdf.terms import is_iri
from nellie.rdf.vocabulary import LABEL, TYPE

# Times are in days. `days` have passed since the entity was last seen, and the three counts are from back then.
VISITS = pl.Schema(
    {
        "entity": pl.String,
        "time": pl.Float64,
        "days": pl.Float64,
        "changed": pl.Boolean,
        "links": pl.Int64,
        "triples": pl.Int64,
        "facts": pl.Int64,
    }
)
FEATURES = ("links", "triples", "facts", "age", "updates", "frequency", "recent_frequency")

_MONTH = 30
_SECONDS_A_DAY = 86_400
_KEPT_VISITS = 60
# A change is taken to have come halfway between two visits: what followed it was not observed.
EXPOSURE = pl.when("changed").then(pl.col("days") / 2).otherwise("days")


def upcoming_visits(triples: pl.DataFrame, visits: pl.DataFrame, loaded: float, now: float) -> pl.DataFrame:
    """For each entity, the row of VISITS that a visit now would add if it found no change."""
    is_fact = ~pl.col("p").is_in([TYPE, LABEL])
    own = triples.filter(is_iri(pl.col("s"))).group_by(entity="s").agg(own=pl.len(), facts=is_fact.sum())
    links = triples.filter(is_iri(pl.col("o"))).group_by(entity="o").agg(links=pl.len())
    seen = visits.group_by("entity").agg(seen=pl.col("time").max())
    return (
        own.join(links, on="entity", how="left")
        .join(seen, on="entity", how="left")
        .with_columns(pl.col("links").fill_null(0), time=pl.lit(now), changed=False)
        .with_columns(days=(now - pl.col("seen").fill_null(loaded)).clip(0), triples=pl.col("own") + pl.col("links"))
        .select(VISITS.names())
        .cast(VISITS)
        .sort("entity")
    )


def with_features(visits: pl.DataFrame) -> pl.DataFrame:
    """Adds the seven features of Wu et al. as they stood before each visit, and so without its outcome."""
    clock = (pl.col("time") * _SECONDS_A_DAY).cast(pl.Int64)
    last_month = pl.col("changed").cast(pl.Int64).rolling_sum_by("clock", f"{_MONTH * _SECONDS_A_DAY}i")
    before = {"age": pl.col("days").cum_sum(), "updates": pl.col("changed").cum_sum(), "recent": last_month}
    return (
        visits.sort("entity", "time", maintain_order=True)
        .with_columns(clock=clock)
        .with_columns(**{name: total.shift(fill_value=0).over("entity") for name, total in before.items()})
        .with_columns(
            pl.col("links", "triples", "facts", "age", "updates").log1p(),
            frequency=pl.col("updates") / pl.col("age").clip(1),
            recent_frequency=pl.col("recent") / pl.col("age").clip(1, _MONTH),
        )
    )


def trimmed(visits: pl.DataFrame) -> pl.DataFrame:
    """The latest visits of each entity, so that the log stops growing."""
    return visits.filter(pl.col("time").rank("ordinal", descending=True).over("entity") <= _KEPT_VISITS)


def rate_estimate(visits: pl.DataFrame, upcoming: pl.DataFrame) -> pl.Series:
    """Changes over time observed, as if every entity had also shown one change at the source's average rate."""
    counts = {"changes": pl.col("changed").sum(), "observed": EXPOSURE.sum()}
    changes, observed = visits.select(**counts).row(0)
    usual_wait = (observed + 1) / (changes + 1)
    own = upcoming.join(visits.group_by("entity").agg(**counts), on="entity", how="left", maintain_order="left")
    return own.select((pl.col("changes").fill_null(0) + 1) / (pl.col("observed").fill_null(0) + usual_wait)).to_series()
