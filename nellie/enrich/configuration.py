"""Self-configuration: for each kind of step, the settings that would bring a graph nearer to the examples.

Where the examples allow several, the likeliest comes first, and wins a tie.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from difflib import SequenceMatcher
from functools import cached_property

import polars as pl

from nellie.enrich.dereferencing import look_up
from nellie.enrich.examples import Examples
from nellie.enrich.graph import Graph, Surroundings
from nellie.enrich.mentions import IS_NAME, MENTIONS, mentions
from nellie.enrich.settings import Step
from nellie.rdf import terms
from nellie.rdf.iris import bare, local_name
from nellie.rdf.tables import TRIPLES
from nellie.rdf.vocabulary import SAME_AS, TYPE

_TRIPLE = TRIPLES.names()
_AUTHORITIES_TRIED = 3
# What stays of a value when its authority changes.
_GIST = pl.col("o").str.replace("^<.*[/#:]", "").alias("gist")


class Configurator:
    def __init__(self, graph: Graph, examples: Examples, around: Surroundings) -> None:
        self._graph, self._examples, self._around = graph, examples, around
        self._made, self._wanted = examples.outcome(graph), examples.wanted
        self._missing = self._wanted.join(self._made, on=_TRIPLE, how="anti")
        self._surplus = self._made.join(self._wanted, on=_TRIPLE, how="anti")

    def steps(self, may_link: bool) -> Iterator[Step]:
        yield from self._linking() if may_link else ()
        for source in self._examples.sources:
            yield from self._dereferencing(source)
        for source in (None, *self._around.references):
            yield from self._entities(source)
        yield from self._authorities()
        yield from self._predicates()
        yield from self._filters()

    @cached_property
    def _lacking(self) -> pl.DataFrame:
        """The missing triples that no renaming would supply."""
        missing, surplus = (part.with_columns(_GIST) for part in (self._missing, self._surplus))
        return missing.join(surplus, on="gist", how="anti")

    def _linking(self) -> Iterator[Step]:
        for name, reference in self._around.references.items():
            direct = self._missing.filter(pl.col("o").is_in(reference["s"].implode()))["p"].unique().sort()
            yield from (Step(step="link", source=name, property=None if p == SAME_AS else bare(p)) for p in direct)
            # An identity link may also be just the way to the reference's values.
            if SAME_AS not in direct and self._lacking["o"].is_in(reference["o"].implode()).any():
                yield Step(step="link", source=name)

    def _dereferencing(self, source: str | None) -> Iterator[Step]:
        if self._missing.is_empty():
            return
        found = look_up(self._graph, [], source, self._around).join(self._made, on=_TRIPLE, how="anti")
        found = found.with_columns(_GIST)
        exact = found.join(self._missing.select("p", _GIST), on=["p", "gist"], how="semi")
        unexplained = self._lacking.join(exact, on=["p", "gist"], how="anti")
        # A value may be wanted under another property, and a text only for the entities that it names.
        renamed = found.filter(pl.col("p") != TYPE).join(unexplained, on="gist", how="semi")
        named = mentions(found.filter(~IS_NAME), self._graph.triples).rename({"entity": "o"}).with_columns(_GIST)
        telling = found.join(named.join(unexplained, on="gist", how="semi"), on=["s", "p"], how="semi")
        for parts in ([exact], [exact, renamed], [exact, renamed, telling]):
            if (useful := pl.concat(parts)).height:
                for via in ([], _iris(useful["via"])):
                    yield Step(step="dereference", properties=_iris(useful["p"]), via=via, source=source)

    def _entities(self, source: str | None) -> Iterator[Step]:
        known = self._around.references[source] if source else self._graph.triples
        found = mentions(self._made.filter(~IS_NAME), known).rename({"entity": "o", "p": "text"})
        found = found.filter(pl.col("s") != pl.col("o")).with_columns(_GIST)
        hits = found.join(self._missing.filter(pl.col("p") != SAME_AS).select("p", _GIST), on="gist")
        for name in hits["p"].unique().sort():
            right = hits.filter(p=name)
            texts = _cover(right, "text", {})
            wrong = found.filter(pl.col("text").is_in(texts)).join(right, on="o", how="anti")
            types = known.filter(p=TYPE).select(o="s", kind="o")
            pure = types.join(right, on="o").join(types.join(wrong, on="o"), on="kind", how="anti")
            stated = None if bare(name) == MENTIONS else bare(name)
            for classes in ([], _iris(_cover(pure, "kind", self._examples.class_sizes))):
                yield Step(step="entities", properties=_iris(texts), classes=classes, property=stated, source=source)

    def _authorities(self) -> Iterator[Step]:
        have, want = (_entities_of(part) for part in (self._made, self._wanted))
        arrivals: dict[str, list[str]] = {}
        for iri in sorted(want):
            arrivals.setdefault(local_name(iri), []).append(iri)
        votes = Counter(
            move
            for old in sorted(have - want)
            for new in arrivals.get(local_name(old), [])
            for move in _moves(old, new)
        )
        for (old, new), _ in votes.most_common(_AUTHORITIES_TRIED):
            yield Step(step="authority", old=old, new=new)

    def _predicates(self) -> Iterator[Step]:
        """Two properties are interchangeable if they join the same subject and object."""
        leaving = self._surplus.filter(~pl.col("p").is_in(self._wanted["p"].implode()), pl.col("p") != SAME_AS)
        pairs = leaving.join(self._missing.filter(pl.col("p") != SAME_AS), on=["s", "o"], suffix="_new")
        support = pairs.group_by("p", "p_new").agg(pl.struct("s", "o").alias("values"))
        sizes = dict(leaving.group_by("p").len().iter_rows())
        rename, supplied = {}, set[tuple[str, str, str]]()
        for old, new, values in sorted(
            support.iter_rows(), key=lambda row: (-(len(row[2]) ** 2) / sizes[row[0]], -_likeness(*row[:2]), row[:2])
        ):
            triples = {(value["s"], new, value["o"]) for value in values}
            if bare(old) not in rename and not triples <= supplied:
                rename[bare(old)] = bare(new)
                supplied |= triples
        if rename:
            yield Step(step="predicate", rename=dict(sorted(rename.items())))

    def _filters(self) -> Iterator[Step]:
        made, wanted = (set(part["p"]) - {SAME_AS} for part in (self._made, self._wanted))
        kept, dropped = _iris(made & wanted), _iris(made - wanted)
        # The examples say nothing of the properties that they lack, so the shorter list is taken for the rule.
        if dropped:
            yield Step(step="filter", keep=kept) if 0 < len(kept) < len(dropped) else Step(step="filter", drop=dropped)
        have, want = (
            set(part.filter(pl.col("p").is_in(wanted)).select(terms.language(pl.col("o"))).drop_nulls()["o"])
            for part in (self._made, self._wanted)
        )
        if want and have - want:
            yield Step(step="filter", languages=sorted(want))


def _iris(found: Iterable[str]) -> list[str]:
    return sorted({bare(term) for term in found})


def _cover(rows: pl.DataFrame, column: str, sizes: Mapping[str, int]) -> list[str]:
    """Few values of `column` that between them account for every `o`. Of equals, the largest is taken."""
    chosen = []
    while rows.height:
        counts = rows.group_by(column).agg(pl.col("o").n_unique()).iter_rows()
        chosen.append(min((-count, -sizes.get(value, 0), value) for value, count in counts)[2])
        rows = rows.join(rows.filter(pl.col(column) == chosen[-1]), on="o", how="anti")
    return chosen


def _entities_of(triples: pl.DataFrame) -> set[str]:
    values = triples.filter(terms.is_iri(pl.col("o")), pl.col("p") != TYPE)["o"]
    return set(_iris([*triples["s"], *values]))


def _moves(old: str, new: str) -> Iterator[tuple[str, str]]:
    """The pairs of prefixes that turn one IRI into the other: the shortest, and the whole namespaces."""
    endings = [old[mark.start() :] for mark in re.finditer("[/#:]", old)]
    # The slashes before a host are no place to cut.
    cuts = [len(end) - 1 for end in endings if all(_path(iri).endswith(end) for iri in (old, new))]
    if not cuts and len(endings[-1]) > 1:
        cuts = [len(endings[-1]) - 1]
    for cut in dict.fromkeys(cuts[:1] + cuts[-1:]):
        yield old[: len(old) - cut], new[: len(new) - cut]


def _path(iri: str) -> str:
    return re.sub("^[^/]*//[^/]*", "", iri)


def _likeness(first: str, second: str) -> float:
    return SequenceMatcher(None, local_name(first).lower(), local_name(second).lower()).ratio()
