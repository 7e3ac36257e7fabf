"""The entities on one side of a specification, and their values."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import reduce

import polars as pl

from nellie.errors import ConfigError
from nellie.link.rules.language.names import Names
from nellie.link.rules.language.preprocessing import preprocess, without_language
from nellie.link.rules.language.scanner import suggestion
from nellie.link.rules.language.syntax import Declaration, Field
from nellie.rdf import terms


class Entities:
    """Tables of values have the columns `entity`, a position in the sorted `ids`, and `value`."""

    def __init__(
        self,
        source: str,
        triples: pl.DataFrame,
        ids: pl.Series,
        declarations: Sequence[Declaration] = (),
        prefixes: Mapping[str, str] | None = None,
    ) -> None:
        self.source, self.triples = source, triples
        self.declarations = declarations
        self.properties = Names(triples["p"].unique(), prefixes or {}, f"property of {source}")
        self.restrict(ids)
        self._used = set(self.statements()["p"].unique())

    def __len__(self) -> int:
        return len(self.ids)

    def restrict(self, ids: pl.Series) -> None:
        self.ids = ids.unique().sort().rename("id")
        self._numbered = self.ids.to_frame().with_columns(entity=pl.int_range(pl.len()))
        self._values: dict[Field, pl.DataFrame] = {}

    def only(self, ids: pl.Series) -> "Entities":
        """Some of these entities, for which names mean the same as for all."""
        fewer = copy(self)
        fewer.restrict(ids)
        return fewer

    def positions(self, ids: pl.Series) -> pl.Series:
        """Null for those that are not among these entities."""
        return ids.rename("id").to_frame().join(self._numbered, on="id", how="left", maintain_order="left")["entity"]

    def statements(self) -> pl.DataFrame:
        """The triples about these entities, as `entity`, `p` and `o`."""
        return self._numbered.join(self.triples, left_on="id", right_on="s").drop("id")

    def objects(self, name: str) -> pl.DataFrame:
        """The RDF terms `o` that a path leads to from each `entity`."""
        reached = self._numbered.rename({"id": "o"})
        for predicate in self.properties.path(name, self._used):
            edges = self.triples.filter(pl.col("p") == predicate)
            reached = reached.rename({"o": "s"}).join(edges, on="s").select("entity", "o").unique()
        return reached

    def values(self, field: Field) -> pl.DataFrame:
        if field not in self._values:
            self._values[field] = self._field(field, len(self.declarations))
        return self._values[field]

    def read_by(self, fields: Sequence[Field], visible: int | None = None) -> set[str]:
        """The properties whose values these fields are made of. Names are resolved as in `_field`."""
        found: set[str] = set()
        for field in fields:
            declared = [
                self.read_by(declaration.fields, place if declaration.function else 0)
                for place, declaration in enumerate(self.declarations[:visible])
                if any(self._same(name, field.name) for name in declaration.names)
            ]
            found.update(*declared or [{self.properties.path(field.name, self._used)[-1]}])
        return found

    def _field(self, field: Field, visible: int) -> pl.DataFrame:
        """A name means what the first `visible` declarations call so and, failing that, a path in the data."""
        declared = [
            self._declared(place, part)
            for place, declaration in enumerate(self.declarations[:visible])
            for part, name in enumerate(declaration.names)
            if self._same(name, field.name)
        ]
        found = pl.concat(declared) if declared else self._texts(field.name, visible)
        found = found.with_columns(value=preprocess(found["value"], field.steps))
        return found.filter(without_language(pl.col("value")).str.strip_chars() != "").unique().sort("entity", "value")

    def _same(self, declared: str, name: str) -> bool:
        if declared.casefold() == name.casefold():
            return True
        try:
            return self.properties.path(declared, self._used) == self.properties.path(name, self._used)
        except ConfigError:
            return False

    def _texts(self, name: str, visible: int) -> pl.DataFrame:
        try:
            objects = self.objects(name)
        except ConfigError as error:
            known = [name for declaration in self.declarations[:visible] for name in declaration.names]
            if (hint := suggestion(name, known)).startswith("did you mean"):
                raise ConfigError(f"{name} is not a property of {self.source}; {hint}") from error
            raise
        term = pl.col("o")
        tagged = pl.concat_str(terms.lexical(term), terms.language(term), separator="@", ignore_nulls=True)
        text = pl.when(terms.is_literal(term)).then(tagged).when(terms.is_iri(term)).then(terms.bare(term))
        return objects.select("entity", value=text)

    def _declared(self, place: int, part: int) -> pl.DataFrame:
        declaration = self.declarations[place]
        if declaration.function is None:
            return self._field(declaration.fields[0], 0)
        inputs = [self._field(field, place) for field in declaration.fields]
        if declaration.function == "split":
            pieces = pl.col("value").str.splitn(declaration.separator, len(declaration.names))
            return inputs[0].with_columns(value=pieces.struct[part])
        columns = pl.exclude("entity")
        if declaration.function == "concat":
            text = pl.concat_str(columns, separator=declaration.separator)
        else:
            text = pl.concat_str(pl.lit("POINT("), pl.concat_str(columns, separator=" "), pl.lit(")"))
        return side_by_side(inputs).select("entity", value=text)


def side_by_side(tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Every combination of an entity's values, one from each table, in the columns "0", "1" and so on."""
    renamed = [table.rename({"value": str(place)}) for place, table in enumerate(tables)]
    return reduce(lambda joined, table: joined.join(table, on="entity"), renamed)
