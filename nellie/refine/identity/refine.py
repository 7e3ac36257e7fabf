"""Decides which identity links stay in force."""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import polars as pl

from nellie.rdf.tables import REMOVALS, Source
from nellie.rdf.vocabulary import SAME_AS
from nellie.refine.identity.axioms import disambiguation_pages
from nellie.refine.identity.component import Case, Cut, judge
from nellie.refine.identity.constraints import Dereference, Rules, broken_rules, number_links
from nellie.refine.identity.unique_names import namespace
from nellie.refine.identity.weights import PRICES, weigh
from nellie.refine.settings import RefineSettings
from nellie.system.progress import Progress, silent
from nellie.tasks.runner import run_tasks

# The cuts of suspect components, by the first IRI and the fingerprint of each.
Verdicts = dict[tuple[str, str], list[Cut]]

_CUTS = pl.Schema(dict.fromkeys(("left", "right", "method", "reason"), pl.String))


@dataclass(frozen=True)
class Refined:
    """The result of identity refinement. The `verdicts` are for the next run to pass back."""

    links: pl.DataFrame
    removed: pl.DataFrame
    verdicts: Verdicts


def refine_identity(
    links: pl.DataFrame,
    sources: Sequence[Source],
    decisions: pl.DataFrame,
    settings: RefineSettings,
    progress: Progress = silent,
    *,
    with_duplicates: Collection[str] = (),
    dereference: Dereference | None = None,
    earlier: Verdicts | None = None,
) -> Refined:
    """Remove the lightest links that join what should stay apart. People's decisions hold whatever the method."""
    progress("checking identity links")
    nodes, numbered = number_links(links, decisions)
    rules = broken_rules(nodes, numbered, sources, decisions, settings, with_duplicates, dereference)
    cases = {_key(case, settings): case for case in _suspect_cases(nodes, numbered, rules, sources, settings)}
    verdicts = {key: cuts for key, cuts in (earlier or {}).items() if key in cases}
    unsolved = {key: case for key, case in cases.items() if key not in verdicts}
    progress(f"refining identity links: {len(unsolved):,} suspect components")
    sizes = [len(case.links) for case in unsolved.values()]
    verdicts.update(zip(unsolved, run_tasks(judge, settings, list(unsolved.values()), sizes), strict=True))
    cuts = pl.DataFrame([cut for cuts in verdicts.values() for cut in cuts], _CUTS, orient="row")
    cuts = pl.concat([cuts, cuts.rename({"left": "right", "right": "left"}).select(*_CUTS)])
    removed = cuts.join(links, on=["left", "right"], how="semi").rename({"left": "s", "right": "o"})
    return Refined(
        links.join(cuts, on=["left", "right"], how="anti", maintain_order="left"),
        removed.with_columns(p=pl.lit(SAME_AS)).select(*REMOVALS).sort("s", "o"),
        verdicts,
    )


def _key(case: Case, settings: RefineSettings) -> tuple[str, str]:
    question = repr((settings.identity, settings.resolution, settings.solver_limit, case))
    return case.iris[0], hashlib.blake2b(question.encode(), digest_size=16).hexdigest()


def _suspect_cases(
    nodes: pl.DataFrame, links: pl.DataFrame, rules: Rules, sources: Sequence[Source], settings: RefineSettings
) -> Iterator[Case]:
    suspect = rules.marks["component"]
    if settings.identity == "louvain":
        # With fewer links than this, modularity does not gain from cutting one of average weight.
        large = links.filter(pl.len().over("component") > 2 / settings.resolution)
        suspect = pl.concat([suspect, large["component"]])
    if suspect.is_empty():
        return
    is_suspect = pl.col("component").is_in(suspect.implode())
    members = nodes.filter(is_suspect).sort("component", "node")
    pairs = weigh(links.filter(is_suspect), rules.variants, disambiguation_pages(members, sources))
    if settings.identity != "louvain":
        members = members.join(_worth_a_cut(members, pairs, rules.marks), on="component", maintain_order="left")
    yield from _cases(members, pairs, rules.marks.drop("component"))


def _worth_a_cut(members: pl.DataFrame, pairs: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    """The components whose breaches may cost more than their lightest link."""
    breaches = marks.group_by("component", "kind", "rule").agg(count=pl.col("side").n_unique() - 1)
    at_stake = breaches.group_by("component").agg(price=(pl.col("count") * pl.col("kind").replace_strict(PRICES)).sum())
    placed = pairs.join(members, left_on="u", right_on="node")
    lightest = placed.group_by("component").agg(weight=(pl.col("stated") + pl.col("found")).min())
    return at_stake.join(lightest, on="component").filter(pl.col("price") > pl.col("weight")).select("component")


def _cases(members: pl.DataFrame, pairs: pl.DataFrame, marks: pl.DataFrame) -> Iterator[Case]:
    places = members.select("node", "component", place=pl.int_range(pl.len()).over("component"))
    pairs = pairs.join(places, left_on="u", right_on="node").join(places, left_on="v", right_on="node")
    tables = [
        members.select("component", "iri", space=namespace(pl.col("iri"))),
        pairs.select("component", "place", "place_right", "accepted", "stated", "found"),
        marks.join(places, on="node").select("component", "place", "kind", "rule", "side"),
    ]
    rows = [table.sort(pl.all()).drop("component").iter_rows() for table in tables]
    counts = [dict(table["component"].value_counts().iter_rows()) for table in tables]
    for component in sorted(counts[0]):
        names, links, held = (list(islice(r, n.get(component, 0))) for r, n in zip(rows, counts, strict=True))
        yield Case([iri for iri, _ in names], [space for _, space in names], links, held)
