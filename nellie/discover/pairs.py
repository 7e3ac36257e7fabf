"""Decides which pairs of sources are worth linking."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Protocol

import polars as pl

from nellie.discover.content import Content, read_content
from nellie.discover.scores import containment, content_scores, shared_counts
from nellie.discover.settings import DiscoverSettings
from nellie.rdf.tables import SOURCE_PAIRS, Source

# So many equal values are an overlap worth linking, however big the rest of both sources is.
_MANY_VALUES = 200
_FEW_WORDS = 0.1


class Metadata(Protocol):
    @property
    def keywords(self) -> Sequence[str]: ...

    @property
    def domain(self) -> str | None: ...


def match_sources(
    sources: Sequence[Source],
    metadata: Mapping[str, Metadata],
    settings: DiscoverSettings,
    contents: dict[str, Content] | None = None,
) -> pl.DataFrame:
    """Every pair as SOURCE_PAIRS; `left` is the source that comes first. `contents` spares reading the sources."""
    if len(sources) < 2:
        return pl.DataFrame(schema=SOURCE_PAIRS)
    by_content = None
    if "content" in settings.matchers:
        by_content = _ByContent(contents or {s.name: read_content(s, settings) for s in sources}, settings)
    rows = []
    for (i, left), (j, right) in combinations(enumerate(source.name for source in sources), 2):
        tags = [_tags(metadata.get(name)) if "metadata" in settings.matchers else set() for name in (left, right)]
        common = tags[0] & tags[1]
        score = by_content.scores[i, j] if by_content else len(common) / max(len(tags[0] | tags[1]), 1)
        if {left, right} in map(set, settings.exclude):
            kept, reason = False, "excluded in nellie.toml"
        elif {left, right} in map(set, settings.pairs):
            kept, reason = True, "listed in nellie.toml"
        elif common:
            kept, reason = True, f"they share the {min(common)}"
        elif by_content:
            kept, reason = by_content.verdict(i, j)
        else:
            kept = False
            reason = "they share no keyword or domain" if settings.matchers else "not listed in nellie.toml"
        rows.append((left, right, round(float(score), 4), kept, reason))
    return pl.DataFrame(rows, SOURCE_PAIRS, orient="row")


def _tags(metadata: Metadata | None) -> set[str]:
    tags = [("domain", metadata.domain), *(("keyword", word) for word in metadata.keywords)] if metadata else []
    return {f"{kind} {text.strip().casefold()}" for kind, text in tags if text and text.strip()}


class _ByContent:
    def __init__(self, contents: dict[str, Content], settings: DiscoverSettings) -> None:
        self._names, self._contents, self._settings = list(contents), list(contents.values()), settings
        self.scores = content_scores(contents, settings)
        self._values = shared_counts([content.values for content in self._contents])
        self._iris = shared_counts([content.iris for content in self._contents])
        self._words = containment([content.words["token"].hash() for content in self._contents])

    def verdict(self, i: int, j: int) -> tuple[bool, str]:
        figure = f"{self._settings.measure} {self.scores[i, j]:.3f}"
        if self.scores[i, j] >= self._settings.least_score:
            return True, f"their content is alike ({figure})"
        if self._settings.is_cautious and (doubt := self._doubt(i, j)):
            return True, doubt
        return False, f"too little content in common ({figure}, below {self._settings.least_score:g})"

    def _doubt(self, i: int, j: int) -> str | None:
        """Why a pair with a low score may still be linkable."""
        first, second = self._contents[i], self._contents[j]
        values = self._values[i, j]
        enough = min(_MANY_VALUES, self._settings.least_score * min(len(first.values), len(second.values)))
        wordless = [self._names[at] for at in (i, j) if self._contents[at].script is None]
        doubts = [
            (len(self._contents) == 2, "they are the only two sources"),
            (self._iris[i, j] > 0, "they describe some of the same IRIs"),
            (values > enough, f"they have {values:,.0f} values in common"),
            (
                first.is_ontology and second.is_ontology and self.scores[i, j] > 0,
                "they are ontologies that share a name",
            ),
            (first.is_small and second.is_small and self._words[i, j] >= _FEW_WORDS, "they are small and share words"),
            (bool(wordless), f"{' and '.join(wordless)}: too few words to judge by"),
            (not self._are_comparable(i, j), "they are written in different scripts"),
        ]
        return next((reason for holds, reason in doubts if holds), None)

    def _are_comparable(self, i: int, j: int) -> bool:
        """Across scripts a low score means nothing, unless the non-Latin source matches some other across them."""
        scripts = [content.script for content in self._contents]
        return scripts[i] == scripts[j] or any(
            scripts[own] != "Latin"
            and script == scripts[other]
            and self.scores[own, third] >= self._settings.least_score
            for own, other in ((i, j), (j, i))
            for third, script in enumerate(scripts)
        )
