"""What the types of linked entities say about classes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from nellie.align.mapping import CLASS, LINKED, SAME_NAME, STATED, Mapping, Pair
from nellie.align.names import are_opposed
from nellie.align.ontology import Ontology
from nellie.rdf.tables import Source
from nellie.rdf.vocabulary import TYPE

_LINKS_READ = 20_000


@dataclass(frozen=True)
class Extents:
    """Counts over the links whose two ends have a type, with `scale` links in all for each one that was read."""

    both: dict[Pair, int]
    linked: tuple[dict[str, int], dict[str, int]]
    instances: tuple[dict[str, int], dict[str, int]]
    scale: float

    def agreement(self, pair: Pair) -> float:
        """The share of the linked instances of either class whose partner is in the other, whichever is less."""
        return self.both.get(pair, 0) / max(1, *(self.linked[at].get(pair[at], 0) for at in (0, 1)))


def class_extents(
    sources: tuple[Source, Source], ontologies: tuple[Ontology, Ontology], links: pl.DataFrame
) -> Extents:
    sample = links.sort(pl.col("left").hash(), "left", "right").head(_LINKS_READ).with_row_index("link")
    ends, instances = [], []
    for source, ontology, end in zip(sources, ontologies, ("left", "right"), strict=True):
        used = [c for c in source.profile.classes.filter(pl.col("instances") > 0)["class"] if c in ontology.kinds]
        above = pl.DataFrame(
            [(c, a) for c in used for a in ontology.ancestors[c]], {"o": pl.String, "class": pl.String}, orient="row"
        )
        types = source.triples.filter(p=TYPE).join(above, on="o").select("s", "class")
        if above.height > len(used):
            types = types.unique()
        instances.append(_counts(types))
        ends.append(types.join(sample, left_on="s", right_on=end).select("link", "class"))
    first, second = (own.join(other, on="link", how="semi") for own, other in (ends, ends[::-1]))
    both = first.join(second, on="link").group_by("class", "class_right").len().sort("class", "class_right")
    scale = links.height / max(sample.height, 1)
    return Extents(
        {(a, b): n for a, b, n in both.rows()}, (_counts(first), _counts(second)), (instances[0], instances[1]), scale
    )


def judge_class(mapping: Mapping, extents: Extents) -> Mapping:
    """Confirms or rejects an equivalence that another matcher suggested."""
    linked = [extents.linked[at].get(term, 0) for at, term in enumerate(mapping.pair)]
    agreement = extents.agreement(mapping.pair)
    if agreement >= 0.8:
        evidence = (*mapping.evidence, _evidence(mapping.pair, extents))
        confidence = 1 - (1 - mapping.confidence) * (1 - _confidence(mapping.pair, extents))
        return replace(mapping, confidence=confidence, evidence=evidence, merge=mapping.confidence >= SAME_NAME)
    if max(linked) < 5 or agreement >= 0.5:
        return mapping
    if mapping.method not in STATED and (mapping.confidence < SAME_NAME or (min(linked) >= 5 and agreement < 0.1)):
        return mapping.demoted(f"only {agreement:.0%} of their linked instances are in both")
    return replace(mapping, merge=False)


def derive_classes(left: Ontology, right: Ontology, extents: Extents) -> Iterator[Mapping]:
    """The classes that hold the same linked entities, unless one looks like a part of the other.

    None is merged: two sources about the same actors do not make "actor" and "person" one class.
    """
    agreeing = [pair for pair, count in extents.both.items() if count >= 3 and extents.agreement(pair) >= 0.9]
    # A class whose instances all lie in one subclass agrees as well as that subclass, which is the one meant.
    ends = {end for pair in agreeing for end in enumerate(pair)}
    general = {(at, a) for at, term in ends for a in (left, right)[at].ancestors[term] - {term}}
    agreeing = [pair for pair in agreeing if general.isdisjoint(enumerate(pair))]
    partners = Counter(end for pair in agreeing for end in enumerate(pair))
    for pair in agreeing:
        a, b = pair
        first, second = left.words([a]), right.words([b])
        least, most = sorted(extents.both[pair] * extents.scale / extents.instances[at][pair[at]] for at in (0, 1))
        narrower = bool(first and second) and (first < second or second < first)
        nested = b in left.ancestors[a] or a in right.ancestors[b]
        unique = partners[0, a] == partners[1, b] == 1
        equivalent = unique and least >= 0.6 * most and not (narrower or nested or are_opposed(first, second))
        evidence = (_evidence(pair, extents),)
        yield Mapping(a, b, CLASS, LINKED, _confidence(pair, extents), evidence, equivalent)


def _counts(types: pl.DataFrame) -> dict[str, int]:
    return dict(types.group_by("class").len().iter_rows())


def _confidence(pair: Pair, extents: Extents) -> float:
    return 0.9 * extents.agreement(pair) * extents.both[pair] / (extents.both[pair] + 1)


def _evidence(pair: Pair, extents: Extents) -> tuple[str, float]:
    agreement = extents.agreement(pair)
    return f"{agreement:.0%} of their linked instances are in both, in {extents.both[pair]:,} pairs", agreement
