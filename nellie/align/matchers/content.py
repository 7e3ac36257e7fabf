"""The content matcher: classes, and properties, that hold similar words describe similar things."""

import polars as pl

from nellie.align.mapping import CLASS, PROPERTY, Mapping, is_reserved
from nellie.align.names import are_opposite_terms
from nellie.align.settings import AlignSettings
from nellie.rdf import terms
from nellie.rdf.tables import Source
from nellie.rdf.vocabulary import TYPE, UNTYPED
from nellie.similarity.documents import bags, compare_bags

_LITERALS_READ = 100_000
_DOCUMENTS_COMPARED = 2000
_PARTNERS = 3
# Longer texts add time and no information.
_CHARACTERS_READ = 300


class Documents:
    """The bags of words of one source's classes and properties, made once for all the pairs that it is in."""

    def __init__(self, source: Source, settings: AlignSettings) -> None:
        self._source, self._settings = source, settings
        self._made: dict[int, tuple[pl.DataFrame, pl.DataFrame]] = {}
        self.literals = int(source.profile.literals["values"].sum())

    def sampled(self, stride: int) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Those of the classes and those of the properties, from one in `stride` of the values."""
        if stride not in self._made:
            rows = _literals(self._source, stride)
            by_property = bags(rows.select("text", document="p").unique(), numbers=True)
            self._made[stride] = _biggest(_class_bags(self._source, rows, self._settings)), _biggest(by_property)
        return self._made[stride]


def match_content(left: Documents, right: Documents, settings: AlignSettings) -> list[Mapping]:
    stride = 1 + max(left.literals, right.literals) // _LITERALS_READ
    return [
        mapping
        for kind, own, other in zip((CLASS, PROPERTY), left.sampled(stride), right.sampled(stride), strict=True)
        for mapping in _mappings(compare_bags(own, other, settings.measure), kind, settings)
    ]


def _biggest(documents: pl.DataFrame) -> pl.DataFrame:
    if documents["document"].n_unique() <= _DOCUMENTS_COMPARED:
        return documents
    sizes = documents.group_by("document").len().sort("len", "document", descending=True)
    return documents.join(sizes.head(_DOCUMENTS_COMPARED), on="document", how="semi")


def _literals(source: Source, stride: int) -> pl.DataFrame:
    """A sample by the hash of the value, so that a value which both sources hold is read in both or in neither."""
    rows = source.literals
    if stride > 1:
        few = source.profile.literals.filter(pl.col("values") < 1000)["property"].to_list()
        rows = rows.filter((pl.col("o").str.head(12).hash() % stride == 0) | pl.col("p").is_in(few))
    return rows.select("s", "p", text=terms.lexical(pl.col("o")).str.head(_CHARACTERS_READ)).collect()


def _class_bags(source: Source, literals: pl.DataFrame, settings: AlignSettings) -> pl.DataFrame:
    leaves = source.profile.classes.filter("leaf")
    covering = source.profile.coverage.join(leaves, on="class", how="semi").filter(
        pl.col("coverage") >= settings.coverage
    )
    types = source.triples.filter(pl.col("p") == TYPE).select("s", document="o")
    typed = literals.join(types, on="s", how="left").with_columns(pl.col("document").fill_null(UNTYPED))
    return bags(typed.join(covering, left_on=["document", "p"], right_on=["class", "property"], how="semi"))


def _mappings(scores: pl.DataFrame, kind: str, settings: AlignSettings) -> list[Mapping]:
    ranked = scores.filter(pl.col("score") >= settings.threshold).with_columns(
        pl.col("score").rank("max", descending=True).over(side).alias(f"{side}_rank") for side in ("left", "right")
    )
    alone = set(settings.matchers) == {"content"}
    best = ranked.filter(pl.min_horizontal("left_rank", "right_rank") <= _PARTNERS)
    return [
        Mapping(
            left,
            right,
            kind,
            "content",
            score,
            ((f"the words in their values are alike ({settings.measure} {score:.2f})", score),),
            # Alike words are weak evidence, taken for equivalence only when the user wants no other.
            equivalent=alone and kind == CLASS and ranks == [1, 1] and UNTYPED not in (left, right),
        )
        for left, right, score, *ranks in best.rows()
        if all(term == UNTYPED or not is_reserved(term) for term in (left, right))
        and not are_opposite_terms(left, right)
    ]
