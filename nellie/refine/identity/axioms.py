"""What the sources say about which IRIs differ."""

from collections.abc import Sequence

import networkx as nx
import polars as pl

from nellie.rdf.by_subject import about
from nellie.rdf.tables import TRIPLES, Source
from nellie.rdf.terms import is_blank, is_literal
from nellie.rdf.vocabulary import (
    DIFFERENT_FROM,
    DISJOINT_WITH,
    EQUIVALENT_CLASS,
    OWL,
    RDF,
    REDIRECT_PATTERN,
    SUBCLASS_OF,
    TYPE,
)

_FIRST, _REST = f"<{RDF}first>", f"<{RDF}rest>"
_MEMBERS = [f"<{OWL}members>", f"<{OWL}distinctMembers>"]
_ALL_DIFFERENT, _ALL_DISJOINT = f"<{OWL}AllDifferent>", f"<{OWL}AllDisjointClasses>"
_GROUPS = pl.Schema({"rule": pl.String, "side": pl.String})
# The triples that can bear on the identity of others than their own terms.
MAY_BE_AXIOM = (
    pl.col("p").is_in([DIFFERENT_FROM, DISJOINT_WITH, EQUIVALENT_CLASS, SUBCLASS_OF, _FIRST, _REST, *_MEMBERS])
    | pl.col("p").str.contains(REDIRECT_PATTERN)
    | pl.col("o").is_in([_ALL_DIFFERENT, _ALL_DISJOINT])
    # A record's IRI follows from its values, and an axiom may name it.
    | is_blank(pl.col("s"))
    | is_blank(pl.col("o"))
)


def triples_with(sources: Sequence[Source], *properties: str) -> pl.DataFrame:
    stated = [source.having(properties) for source in sources]
    return pl.concat([pl.DataFrame(schema=TRIPLES), *stated])


def homes_of(nodes: pl.DataFrame, sources: Sequence[Source]) -> pl.DataFrame:
    """Each `node` with every `source` that describes it, by a type or a value, and does not just link it."""
    homes = [pl.DataFrame(schema={"node": pl.UInt32, "source": pl.String})]
    for source in sources:
        stated = about(source.triples, nodes["iri"]).filter(is_literal(pl.col("o")) | (pl.col("p") == TYPE))
        subjects = stated.select(iri="s").filter(pl.col("iri").ne_missing(pl.col("iri").shift()))
        homes.append(nodes.join(subjects, "iri", "semi").select("node", source=pl.lit(source.name)))
    return pl.concat(homes)


def pair_rules(pairs: pl.DataFrame) -> pl.DataFrame:
    """A `rule` for each pair in the table's two columns, with either term as a `side`."""
    left, right = pl.nth(0), pl.nth(1)
    rule = pl.concat_str(pl.min_horizontal(left, right), pl.max_horizontal(left, right), separator=" ")
    return pl.concat([pairs.select(rule=rule, side=end) for end in (left, right)]).unique()


def different_individuals(sources: Sequence[Source]) -> pl.DataFrame:
    """A `rule` for each owl:differentFrom and owl:AllDifferent, with the IRIs as its sides."""
    pairs = pair_rules(triples_with(sources, DIFFERENT_FROM).select("s", "o"))
    return pl.concat([pairs, _listed(sources, _ALL_DIFFERENT)])


def disjoint_instances(nodes: pl.DataFrame, sources: Sequence[Source]) -> pl.DataFrame:
    """Each `node` with the disjointness axioms (`rule`) that cover it, and its class (`side`) in each."""
    pairs = pair_rules(triples_with(sources, DISJOINT_WITH).select("s", "o"))
    rules = pl.concat([pairs, _listed(sources, _ALL_DISJOINT)])
    if rules.is_empty():
        return rules.with_columns(node=pl.lit(0, pl.UInt32))
    above = nx.DiGraph(triples_with(sources, SUBCLASS_OF, EQUIVALENT_CLASS).select("s", "o").rows())
    above.add_edges_from(triples_with(sources, EQUIVALENT_CLASS).select("o", "s").rows())
    types = triples_with(sources, TYPE).join(nodes, left_on="s", right_on="iri").select("node", "o")
    above.add_nodes_from(used := types["o"].unique().to_list())
    inherited = [(own, side) for own in used for side in (own, *nx.descendants(above, own))]
    covered = pl.DataFrame(inherited, {"o": pl.String, "side": pl.String}, orient="row").join(rules, on="side")
    marks = types.join(covered.filter(pl.col("side").n_unique().over("rule") > 1), on="o")
    # An IRI that is in two disjoint classes by itself says nothing about its links.
    return marks.select("rule", "side", "node").unique().filter(pl.len().over("node", "rule") == 1)


def disambiguation_pages(nodes: pl.DataFrame, sources: Sequence[Source]) -> pl.Series:
    """The nodes whose IRI, type, template or properties show a page that lists the meanings of a name."""
    word = r"(?i)d[ei]sambigua|homonymie|begriffskl"
    pages = [nodes.filter(pl.col("iri").str.contains(word))["node"]]
    for source in sources:
        stated = about(source.triples, nodes["iri"]).join(nodes, left_on="s", right_on="iri")
        classifies = (pl.col("p") == TYPE) | pl.col("p").str.contains("(?i)template")
        shown = pl.col("p").str.contains("(?i)disambiguates") | (classifies & pl.col("o").str.contains(word))
        pages.append(stated.filter(shown)["node"])
    return pl.concat(pages).unique()


def _listed(sources: Sequence[Source], axiom: str) -> pl.DataFrame:
    rows: list[tuple[str, str]] = []
    for source in sources:
        heads = triples_with([source], *_MEMBERS)
        if heads.is_empty():
            continue
        heads = heads.join(triples_with([source], TYPE).filter(pl.col("o") == axiom), on="s", how="semi")
        first, rest = (dict(triples_with([source], p).select("s", "o").iter_rows()) for p in (_FIRST, _REST))
        for cell in heads["o"]:
            members = {}
            while cell in first and cell not in members:
                members[cell] = first[cell]
                cell = rest.get(cell)
            rule = " ".join(sorted(members.values())[:3])
            rows += [(f"{rule} of {len(members)}", member) for member in members.values()]
    return pl.DataFrame(rows, _GROUPS, orient="row").unique()
