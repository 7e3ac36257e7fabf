"""Labels blank nodes by their content, so that the same data gets the same labels in any order or spelling.

This is colour refinement. A node starts with a hash of its triples with IRIs and literals, and takes in its blank
neighbours' hashes only while that tells it from other nodes, which keeps the effect of an edit local. Nodes that
remain alike are numbered.
"""

import hashlib
import re
from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from nellie.rdf.terms import is_blank

Hashes = NDArray[np.uint64]
Nodes = NDArray[np.intp]

# Only contrived graphs, such as a list of 10,000 equal items, need more. What is then still alike is numbered in
# order of appearance.
_ROUNDS = 2_000
_INNER_TERM = re.compile(r'"(?:[^"\\]|\\.)*"|<[^<> ]*>|(_:[^ ]+)')


def has_blank_node() -> pl.Expr:
    return is_blank(pl.col("s")) | is_blank(pl.col("o")) | pl.col("o").str.starts_with("<<")


def relabel(triples: pl.DataFrame, source: str) -> pl.DataFrame:
    """TRIPLES with new labels, from TRIPLES with a column `scope`, within which a label means one node."""
    triples = triples.unique(maintain_order=True).with_columns(
        pl.when(is_blank(pl.col(end))).then(pl.format("{} {}", end, "scope")).alias(f"{end}_node") for end in "so"
    )
    nested = triples.filter(pl.col("o").str.starts_with("<<"))
    facts = pl.concat([_facts(triples.filter(~pl.col("o").str.starts_with("<<"))), _nested_facts(nested)])
    names = facts["node"].unique(maintain_order=True)
    numbers = pl.int_range(len(names), eager=True)
    facts = facts.with_columns(
        pl.col("node", "other").replace_strict(names, numbers, default=-1, return_dtype=pl.Int64)
    )
    labels = _labels(_colours(facts, len(names)), source)
    plain = triples.with_columns(
        pl.col(f"{end}_node").replace_strict(names, labels, default=pl.col(end), return_dtype=pl.String).alias(end)
        for end in "so"
    )
    if nested.is_empty():
        return plain.select("s", "p", "o")
    by_name = dict(zip(names, labels, strict=True))
    objects = [_relabel_inside(term, scope, by_name) for term, scope in plain.select("o", "scope").iter_rows()]
    return plain.select("s", "p", o=pl.Series(objects))


def given_labels(labels: pl.Series, source: str) -> pl.Series:
    """Labels for nodes that are known by name, not by content: those of RDF Patch."""
    return _labels(_hashes(labels), f"named in {source}")


def _facts(triples: pl.DataFrame) -> pl.DataFrame:
    """For each end of a triple that is blank: what the triple says of it, and the blank node at the other end."""
    return pl.concat(
        triples.filter(pl.col(f"{end}_node").is_not_null()).select(
            node=f"{end}_node",
            text=pl.concat_str(pl.lit(end), "p", pl.when(~is_blank(pl.col(far))).then(far), ignore_nulls=True),
            other=f"{far}_node",
        )
        for end, far in ("so", "os")
    )


def _nested_facts(triples: pl.DataFrame) -> pl.DataFrame:
    """The same for triples whose object is a triple term, which may hold any number of blank nodes."""
    rows = []
    for subject, predicate, term, scope in triples.select("s", "p", "o", "scope").iter_rows():
        statement = f"{subject} {predicate} {term}"
        nodes = [f"{label} {scope}" for label in _INNER_TERM.findall(statement) if label]
        shape = _INNER_TERM.sub(lambda found: "_" if found[1] else found[0], statement)
        rows += [(node, f"{i} {j} {shape}", other) for i, node in enumerate(nodes) for j, other in enumerate(nodes)]
    return pl.DataFrame(rows, dict.fromkeys(("node", "text", "other"), pl.String), orient="row")


def _relabel_inside(term: str, scope: int, labels: dict[str, str]) -> str:
    if not term.startswith("<<"):
        return term
    return _INNER_TERM.sub(lambda found: labels[f"{found[1]} {scope}"] if found[1] else found[0], term)


def _colours(facts: pl.DataFrame, count: int) -> Hashes:
    texts = facts["text"].unique()
    said = facts["text"].replace_strict(texts, _hashes(texts), return_dtype=pl.UInt64).to_numpy()
    node, other = facts["node"].to_numpy(), facts["other"].to_numpy()
    colours = np.zeros(count, np.uint64)
    np.add.at(colours, node, said)
    node, other, said = node[other >= 0], other[other >= 0], said[other >= 0]
    tied, numberings = np.arange(count), 0
    for _ in range(_ROUNDS):
        tied = tied[_class_sizes(colours[tied]) > 1]
        if not len(tied):
            return colours
        live = np.isin(node, tied, kind="table")
        node, other, said = node[live], other[live], said[live]
        heard = np.zeros(len(tied), np.uint64)
        np.add.at(heard, np.searchsorted(tied, node), _mix(said + _mix(colours[other])))
        refined = _mix(_mix(colours[tied]) + heard)
        splits = _class_sizes(refined) < _class_sizes(colours[tied])
        if splits.any():
            colours[tied[splits]] = refined[splits]
        else:
            numberings += 1
            _single_out(colours, tied, node, other, numberings)
    colours[tied] = _mix(colours[tied]) + np.arange(len(tied), dtype=np.uint64)
    return colours


def _single_out(colours: Hashes, tied: Nodes, node: Nodes, other: Nodes, numbering: int) -> None:
    """Gives a new colour to one node in each connected group of tied nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    inner = np.isin(other, tied, kind="table")
    ends = np.searchsorted(tied, node[inner]), np.searchsorted(tied, other[inner])
    _, groups = connected_components(coo_array((np.ones(inner.sum()), ends), shape=(len(tied),) * 2), directed=False)
    chosen = (
        pl.DataFrame({"node": tied, "group": groups, "colour": colours[tied]})
        .with_columns(size=pl.len().over("group"))
        .sort("colour", "size", "node")
        .unique("group", keep="first", maintain_order=True)
        .with_columns(rank=pl.int_range(pl.len(), dtype=pl.UInt64).over("colour"))
    )
    salt = _mix(chosen["rank"].to_numpy() + np.uint64(numbering << 40))
    colours[chosen["node"].to_numpy()] = _mix(chosen["colour"].to_numpy() + salt)


def _class_sizes(colours: Hashes) -> Nodes:
    _, classes, sizes = np.unique(colours, return_inverse=True, return_counts=True)
    return sizes[classes]


def _labels(colours: Hashes, source: str) -> pl.Series:
    high, low = _hashes([f"high {source}", f"low {source}"])
    halves = np.stack([_mix(colours ^ high) | np.uint64(1 << 63), _mix(colours ^ low)], axis=1)
    digits = np.frombuffer(halves.astype(">u8").tobytes().hex().encode(), "S32")
    return "_:" + pl.Series(digits, dtype=pl.Binary).cast(pl.String)


def _hashes(texts: Iterable[str]) -> Hashes:
    # Polars' own hash may change from one release to the next, and labels must not.
    return np.frombuffer(b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts), "<u8")


def _mix(values: Hashes) -> Hashes:
    """The SplitMix64 finaliser. It is one to one, so distinct colours give distinct labels."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
