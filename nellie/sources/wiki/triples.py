"""Turns the rows of a whole wiki into triples: follows redirects, infers classes and makes IRIs."""

import re
from collections.abc import Iterator
from urllib.parse import quote, urlsplit

import polars as pl

from nellie.rdf import terms
from nellie.rdf.vocabulary import DCTERMS, LABEL, SKOS, SUBCLASS_OF, TYPE
from nellie.sources.wiki import rows
from nellie.sources.wiki.classes import infer_classes
from nellie.sources.wiki.infobox import url_term
from nellie.sources.wiki.site import CATEGORY, Site
from nellie.sources.wiki.units import QUDT_UNITS

_DBPEDIA = "http://dbpedia.org/ontology/"
_SYNONYM = f"<{SKOS}altLabel>"
_HAS_UNIT = "<http://qudt.org/schema/qudt/hasUnit>"
_REDIRECT_HOPS = 5
_BATCH = 500_000
# Other scripts stay readable. ASCII signs are encoded as MediaWiki encodes them.
_UNSAFE = r"[\x00-\x7F--[\w;@$!*(),/~:.-]]|[\p{C}\p{Z}\x{FFF0}-\x{FFFF}\x{E0000}-\x{E0FFF}]"
_PAGE, _VALUE = pl.col("page"), pl.col("value")


class WikiTriples:
    """Pages are named by their address on the wiki, unless `own_names` or the wiki gives no usable address."""

    def __init__(self, site: Site, base: str, own_names: bool) -> None:
        self._base = base if base.endswith(("/", "#", ":")) else f"{base}/"
        self._pages = (not own_names and _article_path(site.main_page)) or f"{self._base}resource/"
        self._tag = f"@{site.language}" if site.language else ""

    def batches(self, facts: pl.LazyFrame) -> Iterator[pl.DataFrame]:
        redirects = _redirects(facts)
        leads_to_page = pl.col("kind") <= rows.RELATION
        resolved = (
            facts.join(redirects.lazy(), left_on="value", right_on="page", how="left")
            .with_columns(value=pl.when(leads_to_page).then(pl.coalesce("target", "value")).otherwise("value"))
            .filter(~leads_to_page | (_VALUE != _PAGE))
        )
        for batch in resolved.collect_batches(chunk_size=_BATCH):
            yield pl.concat([*self._names(batch), *self._statements(batch), *self._fields(batch)]).unique()
        classes = infer_classes(resolved)
        kind = _iri(f"{self._base}class/", pl.col("class"))
        yield _triples(classes.instances, self._page(_PAGE), TYPE, kind)
        yield _triples(classes.instances.unique("class"), kind, LABEL, self._text(pl.col("class")))
        yield _triples(classes.hierarchy, kind, SUBCLASS_OF, _iri(f"{self._base}class/", pl.col("parent")))

    def _names(self, facts: pl.DataFrame) -> Iterator[pl.DataFrame]:
        page, title = self._page(_PAGE), _PAGE.str.strip_prefix(CATEGORY)
        named = pl.concat([facts.filter(kind=rows.EXISTS)["page"], facts.filter(kind=rows.IN_CATEGORY)["value"]])
        pages = named.unique().to_frame("page")
        is_category = _PAGE.str.starts_with(CATEGORY)
        yield _triples(pages, page, LABEL, self._text(title))
        yield _triples(pages.filter(is_category), page, TYPE, pl.lit(f"<{SKOS}Concept>"))
        # "Mercury (planet)" is called Mercury.
        short = title.str.replace(r"(.) \([^()]+\)$", "$1")
        yield _triples(pages.filter(~is_category, short != title), page, _SYNONYM, self._text(short))
        yield _triples(facts.filter(kind=rows.SYNONYM_OF), self._page(_VALUE), _SYNONYM, self._text(title))

    def _statements(self, facts: pl.DataFrame) -> Iterator[pl.DataFrame]:
        page, target, is_category = self._page(_PAGE), self._page(_VALUE), _PAGE.str.starts_with(CATEGORY)
        yield _triples(facts.filter(~is_category, kind=rows.IN_CATEGORY), page, f"<{DCTERMS}subject>", target)
        yield _triples(facts.filter(is_category, kind=rows.IN_CATEGORY), page, f"<{SKOS}broader>", target)
        yield _triples(facts.filter(kind=rows.LINKS_TO), page, f"<{_DBPEDIA}wikiPageWikiLink>", target)
        yield _triples(facts.filter(kind=rows.EXTERNAL_LINK), page, f"<{_DBPEDIA}wikiPageExternalLink>", _VALUE)
        yield _triples(facts.filter(kind=rows.ABSTRACT), page, f"<{_DBPEDIA}abstract>", _VALUE)

    def _fields(self, facts: pl.DataFrame) -> Iterator[pl.DataFrame]:
        unit = pl.col("unit")
        name = pl.when(unit == "").then("field").otherwise(pl.format("{}_in_{}", "field", unit))
        page, field = self._page(_PAGE), _iri(f"{self._base}property/", name)
        yield _triples(facts.filter(kind=rows.RELATION), page, field, self._page(_VALUE))
        yield _triples(facts.filter(kind=rows.VALUE), page, field, _VALUE)
        yield _triples(facts.filter(unit != ""), field, _HAS_UNIT, unit.replace(QUDT_UNITS))

    def _page(self, name: pl.Expr) -> pl.Expr:
        return _iri(self._pages, name)

    def _text(self, text: pl.Expr) -> pl.Expr:
        return terms.literal(text) + self._tag


def _triples(table: pl.DataFrame, subject: pl.Expr, predicate: pl.Expr | str, value: pl.Expr) -> pl.DataFrame:
    predicate = pl.lit(predicate) if isinstance(predicate, str) else predicate
    return table.with_columns(s=subject, p=predicate, o=value).select("s", "p", "o")


def _redirects(facts: pl.LazyFrame) -> pl.DataFrame:
    """The `target` at the end of each `page`'s chain of redirects."""
    direct = facts.filter(pl.col("kind") <= rows.PART_OF).group_by("page").agg(target=_VALUE.min()).collect()
    final = direct
    for _ in range(_REDIRECT_HOPS):
        final = final.with_columns(pl.col("target").replace(direct["page"], direct["target"]))
    return final.filter(~pl.col("target").is_in(direct["page"].implode()))


def _iri(namespace: str, name: pl.Expr) -> pl.Expr:
    encoded = name.str.replace_all(" ", "_", literal=True).map_batches(_encoded, pl.String, is_elementwise=True)
    return pl.concat_str(pl.lit(f"<{namespace}"), encoded, pl.lit(">"))


def _encoded(names: pl.Series) -> pl.Series:
    unsafe = names.filter(names.str.contains(_UNSAFE)).str.extract_all(_UNSAFE).explode().unique().to_list()
    return names.str.replace_many(unsafe, [quote(sign, safe="") for sign in unsafe]) if unsafe else names


def _article_path(main_page: str) -> str | None:
    """What comes before the title in a page's address. The main page's own title may have slashes."""
    found = re.match(r"(?i).*?/wiki/|.*?[?&]title=|.*?\.php/|https?://.*/", main_page)
    term = url_term(found[0]) if found else None
    return term[1:-1] if term and urlsplit(term[1:-1]).hostname else None
