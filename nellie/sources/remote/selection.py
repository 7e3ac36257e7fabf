"""The part of an endpoint that a source takes, as a pattern from which the harvest's queries are put together."""

import re
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl
from pyoxigraph import BlankNode, QueryTriples, Store  # noqa: TID251 (an empty one, as a parser)

from nellie.errors import SourceError
from nellie.rdf.tables import TRIPLES
from nellie.sources.remote.results import EXACT

_OPAQUE = re.compile(
    r'"""(?:[^\\]|\\.)*?"""|'
    r"'''(?:[^\\]|\\.)*?'''|"
    r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|"""
    r'<[^<>"{}|^`\\\s]*>|\\.|(?P<comment>#[^\n]*)',
    re.DOTALL,
)
_PLACEHOLDER = "<urn:nellie:variable:"


@dataclass(frozen=True)
class Selection:
    """The distinct rows of `variables` that match `pattern`. `template`, if any, makes triples of each row."""

    pattern: str
    variables: list[str] = field(default_factory=lambda: ["s", "p", "o"])
    dataset: str = ""
    prologue: str = ""
    template: tuple[tuple[str, str, str], ...] = ()

    def where(self, condition: str) -> Self:
        return replace(self, pattern=f"{self.pattern} FILTER({condition})")

    def rows_query(self, exact_numbers: bool) -> str:
        projection = self._projection + self._exact * exact_numbers
        return f"{self.prologue}SELECT DISTINCT {projection} {self.dataset} WHERE {{ {self.pattern} }}"

    def count_query(self) -> str:
        return f"{self.prologue}SELECT (COUNT(*) AS ?n) {self.dataset} WHERE {{ {self._distinct} }}"

    def counted_rows_query(self, exact_numbers: bool) -> str:
        """The rows, and one more with their number as ?n."""
        both = f"{self._distinct} UNION {{ SELECT (COUNT(*) AS ?n) WHERE {{ {self._distinct} }} }}"
        projection = self._projection + self._exact * exact_numbers
        return f"{self.prologue}SELECT ?n {projection} {self.dataset} WHERE {{ {both} }}"

    def blank_count_query(self) -> str:
        nodes = " UNION ".join(
            f"{{ {self.pattern} FILTER(isBlank(?{name})) BIND(?{name} AS ?nellie_node) }}" for name in self._nodes
        )
        return f"{self.prologue}SELECT (COUNT(DISTINCT ?nellie_node) AS ?n) {self.dataset} WHERE {{ {nodes} }}"

    def has_blank_node(self) -> str:
        guard = "(BOUND(?{0}) && isBlank(?{0}))" if self.template else "isBlank(?{0})"
        return " || ".join(map(guard.format, self._nodes))

    def triples(self, rows: pl.DataFrame, page: int) -> pl.DataFrame:
        """As in SPARQL, a triple of the template is left out where a row makes no valid triple of it."""
        if not self.template:
            return rows.drop_nulls()

        def term(written: str) -> pl.Expr:
            if written.startswith(_PLACEHOLDER):
                return pl.col(written.removeprefix(_PLACEHOLDER)[:-1])
            if written.startswith("_:"):
                return f"{written}-{page}-" + pl.int_range(pl.len()).cast(pl.String)
            return pl.repeat(written, pl.len())

        made = [rows.select(s=term(s), p=term(p), o=term(o)).cast(TRIPLES) for s, p, o in self.template]
        return pl.concat(made).drop_nulls().filter(~pl.col("s").str.starts_with('"'), pl.col("p").str.starts_with("<"))

    @property
    def _projection(self) -> str:
        return " ".join(f"?{name}" for name in self.variables)

    @property
    def _exact(self) -> str:
        names = self.variables if self.template else ["o"]
        return "".join(f' (IF(isNumeric(?{name}), STR(?{name}), "") AS ?{name}{EXACT})' for name in names)

    @property
    def _distinct(self) -> str:
        return f"{{ SELECT DISTINCT {self._projection} WHERE {{ {self.pattern} }} }}"

    @property
    def _nodes(self) -> list[str]:
        return self.variables if self.template else ["s", "o"]


def from_construct(query: str, dataset: str) -> Selection:
    """A row cap cuts a CONSTRUCT result unseen, so its pattern is harvested and its template filled in here."""
    query = _OPAQUE.sub(lambda token: "" if token["comment"] else token[0], query)
    masked = _OPAQUE.sub(lambda token: "_" * len(token[0]), query)
    keyword = re.search(r"(?i)(?<![\w:?$-])CONSTRUCT(?![\w:-])", masked)
    groups = _outer_groups(masked)
    if not keyword or not groups:
        raise SourceError("The source's `query` must be a CONSTRUCT query: CONSTRUCT { ... } WHERE { ... }.")
    is_short = bool(masked[keyword.end() : groups[0][0]].strip())
    if not is_short and len(groups) < 2:
        raise SourceError("The source's `query` has no WHERE { ... }, or its braces do not match.")
    prologue, template = query[: keyword.start()], query[slice(*groups[0])]
    before, (start, end) = (keyword.end(), groups[0]) if is_short else (groups[0][1], groups[1])
    own_dataset = re.sub(r"(?i)\s*WHERE\s*$", "", query[before:start]).strip()
    variables = list(dict.fromkeys(re.findall(r"[?$](\w+)", masked[slice(*groups[0])])))
    if not variables:
        raise SourceError(
            "The template of the source's `query` has no variable, so it takes nothing from the endpoint."
        )
    pattern = query[start:end]
    if query[end:].strip():
        pattern = f"{{ SELECT {' '.join(f'?{name}' for name in variables)} WHERE {query[start:]} }}"
    return Selection(pattern, variables, dataset or own_dataset, prologue, _parsed(prologue, template, variables))


def _outer_groups(masked: str) -> list[tuple[int, int]]:
    groups, depth, start = [], 0, 0
    for brace in re.finditer("[{}]", masked):
        start = start if depth else brace.start()
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            groups.append((start, brace.end()))
    return groups


def _parsed(prologue: str, template: str, variables: list[str]) -> tuple[tuple[str, str, str], ...]:
    """Oxigraph reads the template, by filling it with a placeholder for each variable."""
    bindings = " ".join(f"BIND({_PLACEHOLDER}{name}> AS ?{name})" for name in variables)
    try:
        triples = Store().query(f"{prologue} CONSTRUCT {template} WHERE {{ {bindings} }}")
    except SyntaxError as error:
        detail = " ".join(str(error).split())[:120]
        raise SourceError(
            f"The template of the source's `query` is not valid ({detail}). Declare every prefix."
        ) from None
    assert isinstance(triples, QueryTriples)
    labels: dict[object, str] = {}

    def spelled(term: object) -> str:
        return labels.setdefault(term, f"_:t{len(labels)}") if isinstance(term, BlankNode) else str(term)

    return tuple((spelled(triple.subject), spelled(triple.predicate), spelled(triple.object)) for triple in triples)
