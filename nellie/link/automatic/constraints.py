"""What is settled whatever the likeness: by people, by the settings, and by what the sources say of their things."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import polars as pl

from nellie.errors import ConfigError
from nellie.link.automatic import tuning
from nellie.link.automatic.brief import Brief
from nellie.link.automatic.describe.corpus import Corpus
from nellie.link.automatic.describe.encoded import FieldName
from nellie.link.automatic.search.nearest import pack_pairs, unpack_pairs
from nellie.link.rules.language.names import Names
from nellie.link.rules.scope import Classes
from nellie.link.settings import SourceScope
from nellie.rdf import terms
from nellie.rdf.membership import repeated
from nellie.rdf.tables import Source
from nellie.similarity import sparse
from nellie.similarity.sparse import Flags, Ints

# Relations that state identity or leave it open, and so keep nothing apart.
_MAY_BE_IDENTITY = r"(?i)[/#:][^/#:]*(same|exact|equiv|identical|duplicate|close_?match|see_?also)[^/#]*>$"
_NAMESPACE = r"^(<.*[/#:])[^/#:]*$"


class Verdict(IntEnum):
    """What is settled about a pair. Those after SAME are refusals."""

    OPEN = 0
    SAME = 1
    REJECTED = 2
    RELATED = 3
    LEFT_ALONE = 4
    MUST_AGREE = 5


@dataclass(frozen=True)
class Constraints:
    """Packed pairs that are the `same`, `rejected`, `related` or `asserted`, and what holds for whole entities.

    People have `accepted` some of those that are the same. `linked` is sources by sources. Entities with one
    `authority` above 0 are named in a namespace whose IRIs several sources agree on.
    """

    linked: Flags
    same: Ints
    accepted: Ints
    rejected: Ints
    related: Ints
    asserted: Ints
    left_alone: Flags
    authority: Ints
    must_agree: set[FieldName]

    def verdicts(self, i: Ints, j: Ints) -> Ints:
        codes, found = pl.Series(pack_pairs(i, j)), np.zeros(len(i), np.int8)
        found[self.left_alone[i] | self.left_alone[j]] = Verdict.LEFT_ALONE
        for verdict, pairs in zip(
            (Verdict.RELATED, Verdict.SAME, Verdict.REJECTED), (self.related, self.same, self.rejected), strict=True
        ):
            found[codes.is_in(pl.Series(pairs).implode()).to_numpy()] = verdict
        return found

    def likely(self, source: Ints) -> Ints:
        """The pairs that are known or said to be the same, between sources that are linked."""
        return self.between_linked(np.setdiff1d(sparse.distinct(self.same, self.asserted), self.rejected), source)

    def between_linked(self, codes: Ints, source: Ints) -> Ints:
        i, j = unpack_pairs(codes)
        return codes[np.flatnonzero(self.linked[source[i], source[j]])]


def without_ignored(source: Source, brief: Brief) -> Source:
    if not (ignored := brief.settings.sources.get(source.name, SourceScope()).ignore):
        return source
    return replace(source, triples=source.triples.filter(~pl.col("p").is_in(_properties(source, ignored, "ignore"))))


def read_constraints(sources: Sequence[Source], corpus: Corpus, brief: Brief) -> Constraints:
    number = {source.name: at for at, source in enumerate(sources)}
    linked = np.zeros((len(sources), len(sources)), np.bool_)
    for a, b in brief.pairs:
        linked[number[a], number[b]] = linked[number[b], number[a]] = True

    def packed(*pairs: pl.DataFrame) -> Ints:
        return sparse.distinct(*(pack_pairs(*corpus.positions(table)) for table in pairs))

    iris = corpus.entities["iri"]
    suspects = iris.filter(repeated(iris.hash()))
    shared = suspects.filter(suspects.is_duplicated()).unique()
    decisions, scopes = brief.decisions, [brief.settings.sources.get(source.name, SourceScope()) for source in sources]
    return Constraints(
        linked=linked,
        same=packed(decisions.filter("same"), pl.DataFrame({"a": shared, "b": shared})),
        accepted=packed(decisions.filter("same")),
        rejected=packed(decisions.filter(~pl.col("same"))),
        related=packed(relations(corpus, brief).select("s", "o")),
        asserted=packed(pl.concat(graph.asserted for graph in corpus.graphs)),
        left_alone=np.concatenate(
            [_left_alone(*each) for each in zip(sources, (g.entities for g in corpus.graphs), scopes, strict=True)]
        ),
        authority=_authorities(iris, shared),
        must_agree={
            FieldName(at, term)
            for at, (source, scope) in enumerate(zip(sources, scopes, strict=True))
            for term in _properties(source, scope.must_agree, "must_agree")
        },
    )


def relations(corpus: Corpus, brief: Brief) -> pl.DataFrame:
    """The triples by which a source relates two IRIs, and so tells them apart."""
    stated = pl.concat(table for graph in corpus.graphs for table in (graph.edges, graph.outward, graph.different))
    stated = stated.filter(terms.is_iri(pl.col("o")), pl.col("s") != pl.col("o"))
    used = stated["p"].unique()
    identity = [f"<{iri}>" for iri in brief.settings.identity_properties]
    return stated.filter(
        pl.col("p").is_in(used.filter(~used.str.contains(_MAY_BE_IDENTITY) & ~used.is_in(identity)).implode())
    )


def _properties(source: Source, names: Sequence[str], key: str) -> list[str]:
    if not names:
        return []
    known = Names(pl.Series(sorted(source.skeleton.properties), dtype=pl.String), {}, f"property of {source.name}")
    try:
        return [known.term(name) for name in names]
    except ConfigError as error:
        raise ConfigError(f"link.sources.{source.name}.{key}: {error}") from None


def _left_alone(source: Source, entities: pl.Series, scope: SourceScope) -> Flags:
    if not (scope.classes or scope.leave_alone):
        return np.zeros(len(entities), np.bool_)
    classes = Classes(source, {})

    def among(names: Sequence[str], key: str) -> Flags:
        try:
            members = [entities.clear(), *(classes.members(classes.names.term(name)) for name in names)]
        except ConfigError as error:
            raise ConfigError(f"link.sources.{source.name}.{key}: {error}") from None
        return entities.is_in(pl.concat(members).implode()).to_numpy()

    return among(scope.leave_alone, "leave_alone") | (~among(scope.classes, "classes") & bool(scope.classes))


def _authorities(iris: pl.Series, shared: pl.Series) -> Ints:
    if shared.is_empty():
        return np.zeros(len(iris), np.int64)
    spaces = pl.DataFrame({"space": iris.str.extract(_NAMESPACE), "shared": iris.is_in(shared.implode())})
    agreed = pl.col("shared").mean().over("space") >= tuning.SHARED_IRIS
    return spaces.select(pl.when(agreed).then(pl.col("space").rank("dense")).fill_null(0)).to_series().to_numpy()
