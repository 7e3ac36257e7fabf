"""Makes the hierarchies of the fused graph acyclic."""

import networkx as nx
import polars as pl

from nellie.rdf.tables import REMOVALS
from nellie.rdf.vocabulary import EQUIVALENT_CLASS, EQUIVALENT_PROPERTY, OWL, SKOS, SUBCLASS_OF, SUBPROPERTY_OF, TYPE
from nellie.refine.hierarchy.feedback_arcs import feedback_edges
from nellie.refine.settings import RefineSettings
from nellie.similarity.clusters import label_components, number_ends

SYMMETRIC = f"<{OWL}SymmetricProperty>"
_BROADER, _NARROWER = f"<{SKOS}broader>", f"<{SKOS}narrower>"
EQUIVALENCES = {SUBCLASS_OF: EQUIVALENT_CLASS, SUBPROPERTY_OF: EQUIVALENT_PROPERTY}
_SHOWN_STEPS = 6


def hierarchy_properties(settings: RefineSettings) -> list[str]:
    """The predicates whose triples `break_cycles` needs."""
    return [*_relations(settings), _NARROWER, *EQUIVALENCES.values()]


def _relations(settings: RefineSettings) -> list[str]:
    listed = [f"<{iri}>" for iri in settings.hierarchies if f"<{iri}>" != _NARROWER]
    return list(dict.fromkeys([SUBCLASS_OF, SUBPROPERTY_OF, _BROADER, *listed]))


def hierarchies(edges: pl.DataFrame, settings: RefineSettings) -> dict[str, pl.DataFrame]:
    """The triples of each relation, with their `child` and `parent`. A relation typed as symmetric is no hierarchy."""
    symmetric = set(edges.filter(pl.col("p") == TYPE, pl.col("o") == SYMMETRIC)["s"])
    inverse = pl.col("p") == _NARROWER
    directed = edges.with_columns(
        relation=pl.when(inverse).then(pl.lit(_BROADER)).otherwise("p"),
        child=pl.when(inverse).then("o").otherwise("s"),
        parent=pl.when(inverse).then("s").otherwise("o"),
    )
    found = {name: directed.filter(pl.col("relation") == name) for name in _relations(settings)}
    return {name: triples for name, triples in found.items() if name not in symmetric and not triples.is_empty()}


def break_cycles(edges: pl.DataFrame, decisions: pl.DataFrame, settings: RefineSettings) -> pl.DataFrame:
    """The triples to leave out of the fused graph. `decisions` holds the triples that people want kept.

    `edges` has fused triples with their `source`, `original_s` and `original_o`.
    """
    removed = [pl.DataFrame(schema=REMOVALS)]
    for relation, triples in hierarchies(edges, settings).items() if settings.cycles else ():
        equivalences = edges.filter(pl.col("p") == EQUIVALENCES.get(relation, ""))
        triples = _mark_fixed(triples, equivalences, decisions)
        is_loop = pl.col("child") == pl.col("parent")
        removed += [_loops(triples.filter(is_loop)), _cycles(triples.filter(~is_loop), settings.solver_limit)]
    return pl.concat(removed).sort(pl.all())


def _mark_fixed(triples: pl.DataFrame, equivalences: pl.DataFrame, decisions: pl.DataFrame) -> pl.DataFrame:
    """An edge is `fixed` if a person kept it, or if a declared equivalence of its ends entails it."""
    declared = pl.concat([equivalences.select("s", "o"), equivalences.select(s="original_s", o="original_o")])
    terms, numbered = number_ends(declared, "s", "o")
    groups = label_components(len(terms), numbered)

    def equivalent(one: str, other: str) -> pl.Expr:
        left, right = (pl.col(end).replace_strict(terms, groups, default=None) for end in (one, other))
        return ((left == right) & (pl.col(one) != pl.col(other))).fill_null(False)

    kept = decisions.select(pl.concat_str("s", "p", "o")).to_series().implode()
    by_person = pl.concat_str("s", "p", "o").is_in(kept) | pl.concat_str("original_s", "p", "original_o").is_in(kept)
    fixed = by_person | equivalent("s", "o") | equivalent("original_s", "original_o")
    return triples.with_columns(fixed=fixed).with_columns(pl.col("fixed").any().over("child", "parent"))


def _loops(triples: pl.DataFrame) -> pl.DataFrame:
    merged = pl.format("{} and {} became one, which would put it under itself.", "original_s", "original_o")
    reason = pl.when(pl.col("original_s") != pl.col("original_o")).then(merged)
    loops = triples.filter(~pl.col("fixed")).group_by("s", "p", "o").agg(reason=reason.min())
    return loops.select("s", "p", "o", method=pl.lit("loop"), reason=pl.col("reason").fill_null("It is under itself."))


def _cycles(triples: pl.DataFrame, solver_limit: int) -> pl.DataFrame:
    terms, triples = number_ends(triples, "child", "parent")
    # A cycle of fixed edges is meant, so it counts as one node.
    meant = label_components(len(terms), triples.filter("fixed"), "strong")
    triples = triples.with_columns(u=meant.gather(triples["u"]), v=meant.gather(triples["v"]))
    knot = label_components(len(terms), triples, "strong")
    # Among edges of equal weight, those that lead up to a term with more children are the likelier ones.
    children = triples.group_by("v").agg(pl.col("u").n_unique())
    below = [pl.col(end).replace_strict(children["v"], children["u"], default=0).cast(pl.Int64) for end in "uv"]
    cyclic = triples.filter(knot.gather(triples["u"]) == knot.gather(triples["v"]), pl.col("u") != pl.col("v"))
    # Each source counts once for an edge, and once more if it also states the inverse.
    weighted = cyclic.group_by("u", "v").agg(pl.col("fixed").any(), weight=pl.struct("source", "p").n_unique())
    graph = nx.DiGraph()
    for u, v, fixed, weight, ascent in weighted.with_columns(ascent=below[1] - below[0]).sort("u", "v").iter_rows():
        graph.add_edge(u, v, fixed=fixed, weight=weight, ascent=ascent)
    rows = [
        (u, v, _reason([terms[n] for n in (u, *path)])) for (u, v), path in feedback_edges(graph, solver_limit).items()
    ]
    reasons = pl.DataFrame(rows, {"u": pl.UInt32, "v": pl.UInt32, "reason": pl.String}, orient="row")
    return cyclic.join(reasons, on=["u", "v"]).select("s", "p", "o", method=pl.lit("cycle"), reason="reason").unique()


def _reason(cycle: list[str]) -> str:
    if (hidden := len(cycle) - _SHOWN_STEPS - 1) > 1:
        cycle = [*cycle[:_SHOWN_STEPS], f"{hidden} more", cycle[-1]]
    return f"It closes the cycle {' under '.join(cycle)}, and removing it loses the least."
