"""Which properties a learner tries, and which of them it compares with which."""

import polars as pl

from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.preprocessing import without_language
from nellie.link.rules.language.syntax import Field
from nellie.rdf import terms
from nellie.rdf.vocabulary import SAME_AS, TYPE

_MOST_FIELDS = 40
_MOST_PAIRS = 20
# A path with more values an entity than this describes the entity's neighbours rather than the entity.
_MOST_VALUES = 10


def candidate_fields(entities: Entities, coverage: float) -> list[Field]:
    """The declared names or else the paths of one or two steps to a literal, if enough entities have a value."""
    names = [name for declaration in entities.declarations for name in declaration.names] or _paths(entities, coverage)
    fields = map(Field, dict.fromkeys(names))
    return [
        field for field in fields if entities.values(field)["entity"].n_unique() >= max(coverage * len(entities), 1)
    ]


def _paths(entities: Entities, coverage: float) -> list[str]:
    statements = entities.statements().filter(~pl.col("p").is_in([TYPE, SAME_AS]))
    literal = terms.is_literal(pl.col("o"))
    literals = entities.triples.filter(literal).group_by("s", "p").len()
    direct = statements.filter(literal).select("entity", "p", then=pl.lit(None, pl.String), len=pl.lit(1, pl.UInt32))
    onward = statements.filter(~literal).join(literals.rename({"p": "then"}), left_on="o", right_on="s")
    paths = (
        pl.concat([direct, onward.select(direct.columns)])
        .group_by("p", "then")
        .agg(holders=pl.col("entity").n_unique(), values=pl.col("len").sum())
        .filter(pl.col("holders") >= coverage * len(entities))
        .filter(pl.col("then").is_null() | (pl.col("values") <= _MOST_VALUES * pl.col("holders")))
        .sort(pl.col("then").is_not_null(), -pl.col("holders").cast(pl.Int64), "p", "then")
    )
    steps = paths.head(_MOST_FIELDS).select("p", "then").rows()
    return ["/".join(entities.properties.shortest(term) for term in path if term) for path in steps]


def field_pairs(left: Entities, right: Entities, coverage: float) -> list[tuple[Field, Field]]:
    """All pairs if they are few. Otherwise each field's closest partners, by the words that their values share."""
    ours, theirs = candidate_fields(left, coverage), candidate_fields(right, coverage)
    if len(ours) * len(theirs) <= _MOST_PAIRS:
        return [(field, other) for field in ours for other in theirs]
    shared = _vocabulary(left, ours).join(_vocabulary(right, theirs), on="word")
    affinity = shared.group_by("field", "field_right").agg(
        detours=pl.first("steps") + pl.first("steps_right") - 2,
        affinity=pl.len() / (pl.first("size") * pl.first("size_right")).sqrt(),
    )
    # The names of an entity's neighbours have the same words as its own name, which should come first.
    affinity = affinity.with_columns(pl.col("affinity") * 0.7 ** pl.col("detours"))
    rank = pl.col("affinity").rank("min", descending=True)
    ranked = affinity.with_columns(rank=pl.min_horizontal(rank.over("field"), rank.over("field_right")))
    best = ranked.filter(pl.col("rank") <= 2).sort("rank", -pl.col("affinity"), "field", "field_right")
    return [(ours[i], theirs[j]) for i, j in best.head(_MOST_PAIRS).select("field", "field_right").rows()]


def _vocabulary(entities: Entities, fields: list[Field]) -> pl.DataFrame:
    text = without_language(pl.col("value")).str.to_lowercase()
    # The value without its punctuation is a word too, so that 1999-10-02 meets 19991002.
    words = pl.concat_list(text.str.extract_all(r"\w+"), text.str.replace_all(r"\W", ""))
    steps = [1 if entities.declarations else len(entities.properties.path(field.name)) for field in fields]
    tables = [
        entities.values(field)
        .select(word=words.explode().unique())
        .with_columns(field=pl.lit(place), size=pl.len().cast(pl.Float64), steps=pl.lit(steps[place]))
        for place, field in enumerate(fields)
    ]
    return pl.concat(tables)
