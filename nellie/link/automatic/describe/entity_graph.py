"""A source sorted into the things that can be linked, their values and the edges between them."""

from dataclasses import dataclass

import polars as pl

from nellie.rdf import terms
from nellie.rdf.vocabulary import (
    DIFFERENT_FROM,
    LABEL,
    OWL,
    RDF,
    RDFS,
    SAME_AS,
    SKOS,
    SUBCLASS_OF,
    SUBPROPERTY_OF,
    TYPE,
)

_SCHEMA_TYPES = [
    f"<{RDF}Property>",
    f"<{RDFS}Class>",
    f"<{RDFS}Datatype>",
    *(f"<{OWL}{name}>" for name in ("Class", "Ontology", "Restriction", "DeprecatedClass")),
    *(
        f"<{OWL}{kind}Property>"
        for kind in ("Object", "Datatype", "Annotation", "Functional", "InverseFunctional", "Transitive", "Symmetric")
    ),
]
_SCHEMA_PROPERTIES = [
    SUBCLASS_OF,
    SUBPROPERTY_OF,
    *(f"<{RDFS}{name}>" for name in ("domain", "range")),
    *(
        f"<{OWL}{name}>"
        for name in ("inverseOf", "equivalentClass", "equivalentProperty", "disjointWith", "onProperty")
    ),
]
_MATCHES = [f"<{SKOS}exactMatch>", f"<{SKOS}closeMatch>"]
_LABELS = [LABEL, f"<{SKOS}prefLabel>", f"<{SKOS}altLabel>"]
_OTHER_NAME_OF = r"(?i)(alias|synonym|name)_?(of|for)>$"
_S, _P, _O = pl.col("s"), pl.col("p"), pl.col("o")


@dataclass(frozen=True)
class Graph:
    """A source as linking sees it. `entities` is sorted.

    `attributes` end in a literal or an outside IRI, `edges` in an entity or a blank node. `asserted` pairs are said to
    be the same or nearly so.
    """

    entities: pl.Series
    attributes: pl.DataFrame
    edges: pl.DataFrame
    types: pl.DataFrame
    asserted: pl.DataFrame
    different: pl.DataFrame
    aliases: pl.DataFrame


def schema_terms(triples: pl.DataFrame) -> pl.Series:
    """Whatever the triples use or declare as a class or a property."""
    typed = triples.filter(_P == TYPE)
    declared = typed.filter(_O.is_in(_SCHEMA_TYPES))["s"]
    related = triples.filter(_P.is_in(_SCHEMA_PROPERTIES)).select("s", "o")
    return pl.concat([triples["p"].unique(), typed["o"].unique(), declared, *related]).unique()


def read_graph(triples: pl.DataFrame, schema: pl.Series) -> Graph:
    """Sort a source's triples. The `schema` terms are left to schema matching, and are no entities."""
    literal = triples.select(terms.is_literal(_O)).to_series()
    literals, references = triples.filter(literal), triples.filter(~literal)
    properties = triples["p"].unique()
    types = references.filter(_P == TYPE)
    asserted = references.filter(_P == SAME_AS)
    different = references.filter(_P == DIFFERENT_FROM)
    redirects = properties.filter(properties.str.contains(r"(?i)redirects?(_?to)?>$")).implode()
    references = references.filter(~_P.is_in([TYPE, SAME_AS, DIFFERENT_FROM, *_MATCHES]))
    lends_name = _P.is_in(redirects) | _is_other_name(properties, literals, references)
    aliases = _aliases(references.filter(lends_name), asserted, literals, references)
    references = references.filter(~lends_name)
    if len(aliases):
        target = pl.col("s", "o").replace(aliases["s"], aliases["o"])
        literals, references = literals.with_columns(target), references.with_columns(target)
    subjects = pl.concat([part["s"].rle().struct.field("value") for part in (literals, references)]).unique()
    nodes = pl.concat([subjects, _undescribed_members(subjects, references["o"])])
    nodes = nodes.filter(~nodes.is_in(pl.concat([schema, _annotations(references, schema)]).implode()))
    inside = references.select(_O.is_in(nodes.implode())).to_series()
    return Graph(
        entities=nodes.to_frame("s").filter(terms.is_iri(_S))["s"].sort(),
        attributes=pl.concat([literals, references.filter(~inside & terms.is_iri(_O))]),
        edges=references.filter(inside & (_S != _O)),
        types=types.filter(~_O.is_in([f"<{OWL}Thing>", f"<{OWL}NamedIndividual>"])).select("s", "o"),
        asserted=triples.filter(_P.is_in([SAME_AS, *_MATCHES])).select("s", "o"),
        different=different,
        aliases=aliases,
    )


def _is_other_name(properties: pl.Series, literals: pl.DataFrame, references: pl.DataFrame) -> pl.Expr:
    """For a reference, whether it calls its subject an alias of its object, and the subject is no more than a label."""
    if (naming := properties.filter(properties.str.contains(_OTHER_NAME_OF))).is_empty():
        return pl.lit(False)
    described = pl.concat([literals.filter(~_P.is_in(_LABELS)), references.filter(~_P.is_in(naming.implode()))])
    return _P.is_in(naming.implode()) & ~_S.is_in(described["s"].implode())


def _aliases(
    redirects: pl.DataFrame, asserted: pl.DataFrame, literals: pl.DataFrame, references: pl.DataFrame
) -> pl.DataFrame:
    """Redirects, and synonyms that are no more than a label, each with the entity at the end of its chain."""
    synonyms = asserted.join(literals, left_on="o", right_on="s", how="semi") if len(asserted) else asserted
    if len(synonyms):
        described = pl.concat([literals.filter(~_P.is_in(_LABELS)), references])
        synonyms = synonyms.join(described, on="s", how="anti").join(described, left_on="o", right_on="s", how="semi")
    aliases = pl.concat([redirects, synonyms]).filter(terms.is_iri(_O)).group_by("s").agg(_O.min())
    for _ in range(4 if len(aliases) else 0):
        aliases = aliases.with_columns(_O.replace(aliases["s"], aliases["o"]))
    return aliases.filter(~_O.is_in(_S.implode()))


def _annotations(references: pl.DataFrame, schema: pl.Series) -> pl.Series:
    """Nodes that only classes and properties refer to, and that lead nowhere: their synonyms and definitions."""
    of_schema = _S.is_in(schema.implode())
    found = references.filter(of_schema)["o"].unique()
    if found.is_empty():
        return found
    return found.filter(~found.is_in(pl.concat(references.filter(~of_schema).select("s", "o")).implode()))


def _undescribed_members(subjects: pl.Series, objects: pl.Series) -> pl.Series:
    """IRIs that are only referred to, but lie in the namespace of most of the source's subjects."""
    unknown = objects.filter(~objects.is_in(subjects.implode())).unique()
    if unknown.is_empty():
        return unknown
    namespace = r"^(<.*[/#])[^/#]*$"
    spaces = subjects.str.extract(namespace).drop_nulls().alias("space").value_counts()
    own = spaces.filter(pl.col("count") * 2 > len(subjects))["space"]
    return unknown.filter(unknown.str.extract(namespace).is_in(own.implode()))
