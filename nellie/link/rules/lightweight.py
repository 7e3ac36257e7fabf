"""The link method "lightweight": equal labels, punctuation cleaning and synonyms, after Wu et al., "Knowledge graph
construction from multiple online encyclopedias", 5.1.
"""

import polars as pl

from nellie.link.rules.language.entities import Entities
from nellie.link.rules.language.preprocessing import without_language
from nellie.link.rules.language.syntax import Field
from nellie.link.rules.strategies import thinned
from nellie.link.rules.task import LinkTask
from nellie.rdf import terms
from nellie.rdf.evidence import reason
from nellie.rdf.vocabulary import REDIRECT_PATTERN, SKOS
from nellie.similarity.clusters import clusters_of

_LABEL_PATTERN = r"(?i)[/#:](label|prefLabel|name|title)>$"
# Quotes, brackets, dashes, stops and spaces. Signs that are part of a name, as in C# or R&B, stay.
_MARKS = r"""[\p{Pi}\p{Pf}\p{Ps}\p{Pe}\p{Pd}\p{Pc}\s"'<>.,:;!?·•‧・、。\x{FF0C}\x{FF1A}\x{FF1B}\x{FF01}\x{FF1F}]"""
_LABEL = pl.col("label")


def link_by_labels(task: LinkTask) -> None:
    """The strategies run in order of certainty, and an entity that one has linked is not linked by the next."""
    sides = task.scope.left, task.scope.right
    fields = [_label_fields(side) for side in sides]
    if lacking := [side.source for side, own in zip(sides, fields, strict=True) if not own]:
        task.result.warnings.append(
            f"{lacking[0]} has no property called label, name or title; "
            "name the labels in left_properties and right_properties"
        )
        return
    labels, synonyms = zip(*(_names(side, own) for side, own in zip(sides, fields, strict=True)), strict=True)
    groups = clusters_of(pl.concat(synonyms))
    group = _cleaned(_LABEL).replace_strict(groups["member"], groups["cluster"], default=None, return_dtype=pl.UInt32)
    strategies = (
        (_LABEL, 1.0, "are equal"),
        (_cleaned(_LABEL), 0.95, "differ only in punctuation"),
        (group, 0.9, "are synonyms"),
    )
    found: list[pl.DataFrame] = []
    for key, score, verdict in strategies:
        pairs = _sole_holders(task, *(side.with_columns(key=key) for side in labels))
        for earlier in found:
            pairs = pairs.join(earlier, on="left", how="anti").join(earlier, on="right", how="anti")
        text = pl.format(f'the labels "{{}}" and "{{}}" {verdict}', "label", "label_right")
        found.append(pairs.select("left", "right", score=score, why=reason(text, pl.lit(score))))
    matches = thinned(pl.concat(found), task.entry.strategies or ())
    compared = sorted(sides[0].read_by(fields[0]) | sides[1].read_by(fields[1]))
    task.add(task.scope, matches, [matches["why"]], [compared])
    task.result.comparisons += matches.height
    counts = (f"{pairs.height:,} {verdict}" for pairs, (*_, verdict) in zip(found, strategies, strict=True))
    task.result.rules.append(f"pairs of labels: {', '.join(counts)}")


def _label_fields(entities: Entities) -> list[Field]:
    declared = [name for declaration in entities.declarations for name in declaration.names]
    used = entities.statements().filter(terms.is_literal(pl.col("o")))["p"].unique().sort()
    usual = map(entities.properties.shortest, used.filter(used.str.contains(_LABEL_PATTERN)))
    return [Field(name) for name in dict.fromkeys(declared or usual)]


def _names(entities: Entities, fields: list[Field]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `label` of each `entity` that is no redirect, and the source's pairs of synonyms, cleaned."""
    triples = entities.triples
    properties = triples["p"].unique()
    redirecting = properties.filter(properties.str.contains(REDIRECT_PATTERN)).implode()
    redirects = triples.filter(pl.col("p").is_in(redirecting), terms.is_iri(pl.col("o")))
    everything = entities.only(pl.concat([entities.ids, redirects["s"], redirects["o"]]))
    values = pl.concat(map(everything.values, fields))
    labels = values.select(s=everything.ids.gather(values["entity"]), label=without_language(pl.col("value"))).unique()
    # The IRI joins a chain of redirects even where a page on it has no label.
    pages = labels.join(redirects.select(s=pl.col("s").append(pl.col("o"))), on="s", how="semi")
    others = labels.join(triples.filter(terms.is_literal(pl.col("o")), p=f"<{SKOS}altLabel>"), on="s")
    other = terms.lexical(pl.col("o"))
    # "Mercury (planet)" is also called Mercury, but the brackets are there because something else is.
    others = others.filter(~_LABEL.str.starts_with(other + " ("))
    synonyms = pl.concat(
        [
            redirects.select(left="s", right="o"),
            pages.select(left="s", right=_cleaned(_LABEL)),
            others.select(left=_cleaned(_LABEL), right=_cleaned(other)),
        ]
    )
    own = labels.join(redirects, on="s", how="anti")
    return own.select("label", entity=entities.positions(own["s"])).drop_nulls(), synonyms.drop_nulls()


def _cleaned(label: pl.Expr) -> pl.Expr:
    """Null if nothing is left. A mark between digits stays, since 1.5 is not 15."""
    for _ in range(2):
        label = label.str.replace_all(rf"(\d){_MARKS}+(\d)", "${1}\0${2}")
    return label.str.replace_all(_MARKS, "").replace("", None)


def _sole_holders(task: LinkTask, ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """The pairs that alone share a `key`, and whose entities are in no other such pair. So homonyms are not linked."""
    left, right = task.scope.left.ids, task.scope.right.ids
    most = 2 if task.scope.left.source == task.scope.right.source and left.equals(right) else 1
    ours, theirs = (
        side.drop_nulls("key").filter(pl.col("entity").n_unique().over("key") <= most) for side in (ours, theirs)
    )
    pairs = ours.rename({"entity": "left"}).join(theirs.rename({"entity": "right"}), on="key")
    pairs = pairs.filter(left.gather(pairs["left"]) != right.gather(pairs["right"])).sort("label", "label_right")
    pairs = pairs.unique(["left", "right"], keep="first", maintain_order=True)
    return thinned(pairs, ["one-to-one"])
