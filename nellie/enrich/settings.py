"""The [enrich] table and its [[enrich.steps]]."""

from typing import Literal, Self

from pydantic import Field, model_validator

from nellie.config_section import Iri, Section, SourceName
from nellie.rdf.vocabulary import OWL

Kind = Literal["dereference", "link", "entities", "authority", "predicate", "filter"]

# The keys of each kind of step, and the choices among them of which it needs one.
_KEYS: dict[Kind, tuple[list[str], list[list[str]]]] = {
    "dereference": (["properties", "via", "source"], [["properties"]]),
    "link": (["source", "property"], [["source"]]),
    "entities": (["properties", "classes", "property", "source"], []),
    "authority": (["old", "new"], [["old"], ["new"]]),
    "predicate": (["rename"], [["rename"]]),
    "filter": (["keep", "drop", "classes", "languages"], [["keep", "drop", "classes", "languages"]]),
}


class Step(Section):
    step: Kind
    source: SourceName | None = None
    properties: list[Iri] = Field(default_factory=list)
    via: list[Iri] = Field(default_factory=list)
    classes: list[Iri] = Field(default_factory=list)
    property: Iri | None = None
    old: Iri | None = None
    new: Iri | None = None
    rename: dict[Iri, Iri] = Field(default_factory=dict)
    keep: list[Iri] = Field(default_factory=list)
    drop: list[Iri] = Field(default_factory=list)
    languages: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        allowed, required = _KEYS[self.step]
        given = {key for key in self.model_fields_set if getattr(self, key)} - {"step"}
        if foreign := sorted(given - set(allowed)):
            raise ValueError(f"the step {self.step} has no key {foreign[0]}; its keys are {', '.join(allowed)}")
        for choices in required:
            if given.isdisjoint(choices):
                raise ValueError(f"the step {self.step} needs {' or '.join(choices)}")
        if self.keep and self.drop:
            raise ValueError("set either keep or drop, not both")
        written = [*self.properties, *self.rename, *self.rename.values(), *self.drop]
        if f"{OWL}sameAs" in written + [self.property] * (self.step == "entities"):
            raise ValueError("owl:sameAs leads to canonical IRIs in the fused graph; name another property")
        return self


class EnrichSettings(Section):
    references: list[SourceName] = Field(default_factory=list)
    steps: list[Step] = Field(default_factory=list)

    @property
    def reads_the_web(self) -> bool:
        return any(step.step == "dereference" and step.source is None for step in self.steps)

    @model_validator(mode="after")
    def _names_only_references(self) -> Self:
        for number, step in enumerate(self.steps, 1):
            if step.source is not None and step.source not in self.references:
                raise ValueError(f"step {number} looks into the source {step.source}: list that in references")
        return self
